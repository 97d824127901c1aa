-- The measures of background_eeg, background_so_far and background_trends in long form.
-- @source_table The table that holds the value.
-- @source_column The column that holds it.
-- @value The value, if it is a number.
-- @text_value The value, if it is text.
create or replace view background_values as
select recording_id, source_table, end_s, source_column, value, text_value
from (
    select recording_id, null as end_s, $features(background_eeg) from background_eeg
    union all
    select recording_id, end_s, $features(background_so_far) from background_so_far
    union all
    select recording_id, end_s, $features(background_trends) from background_trends
)
where source_column <> 'montage';
