-- The features of a recording with no trials, as they stood at the end of each five minutes: those
-- of all the signal so far, and those of the latest window.
-- One row per recording, window and feature. A last scrap of under a minute is left out.
-- @is_final Whether the row still stands at the end of the recording.
create or replace view background_history as
with windows as (
    select recording_id, end_s, end_s = max(end_s) over (partition by recording_id) as is_final
    from background_trends
    anti join components using (recording_id)
    where recorded_s >= 60 or window_number = 1
)
select recording_id, end_s, false as is_final, 'background' as qualifier, source_table,
    source_column, value, text_value
from background_values
join windows using (recording_id, end_s)
where source_table = 'background_so_far'
union all
select recording_id, end_s, is_final, 'latest', source_table, source_column, value, text_value
from background_values
join windows using (recording_id, end_s)
where source_table = 'background_trends'
    and source_column in (
        'continuity_index', 'burst_suppression_amplitude_ratio', 'estimated_continuity_class',
        'typical_amplitude_uv', 'alpha_delta_ratio', 'spectral_entropy', 'symmetry_index'
    );
