-- The features of a recording of the kind `background`, as they stood at the end of each five minutes: those
-- of all the signal so far, and those of the latest window.
-- One row per recording, window and feature. A last scrap of under a minute is left out.
-- @is_final Whether the row still stands at the end of the recording.
create or replace view background_history as
with windows as (
    select recording_id, end_s, end_s = max(end_s) over (partition by recording_id) as is_final
    from background_trends
    join recordings using (recording_id)
    where kind = 'background' and (recorded_s >= 60 or window_number = 1)
)
select recording_id, end_s, false as is_final, 'background' as qualifier,
    $features(background_so_far)
from background_so_far
join windows using (recording_id, end_s)
union all
select recording_id, end_s, is_final, 'latest', $features(background_trends, latest)
from background_trends
join windows using (recording_id, end_s);
