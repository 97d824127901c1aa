-- Faults of a recording that has only a background, and notes on how to read its patterns and class.
-- No warning depends on what the brain does.
-- One row per finding.
create or replace view background_findings as
select
    recording_id,
    null::varchar as component,
    case when continuity_index is null and montage is not null then 'fail' else 'warn' end
        as severity,
    'background' as rule,
    case
        when continuity_index is null then 'there is no background: ' || null_reason
        else format('{:.0f} of {:.0f} s were usable', usable_s, recorded_s)
    end || coalesce(' (left out: ' || left_out || ')', '') as finding
from background_eeg
semi join (from recordings where kind = 'background') using (recording_id)
where continuity_index is null
    or usable_s < 0.75 * recorded_s
    or recording_id in (select recording_id from background_sites where usable_s = 0)

union all
select recording_id, null, 'note', rule, finding
from background_notes
semi join (from recordings where kind = 'background') using (recording_id);
