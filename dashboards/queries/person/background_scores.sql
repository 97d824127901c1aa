-- @title Background against controls
-- @caption The z score of each whole recording, among the controls who did the same task with the
-- @caption same settings. The band is ± 2 SD, and the axis is compressed beyond it.
-- @empty This needs three controls who did one of this person's tasks.
select
    visits.subject_id, upper(measure[1]) || measure_name(measure[2:]) || ' (z)' as panel,
    unit, x, href, visit, task, z_score as value, true as is_z_score,
    -2 as norm_low, 2 as norm_high, first_x, last_x,
    -- A panel has one note, and a caution sorts before the other notes on age.
    min(age_note(age, norm_age_min, norm_age_max, age_caveat))
        over (partition by visits.subject_id, measure) as note
from spanned_visits as visits
join local_normative_scores using (recording_id)
where visits.subject_id in ($ids) and component = 'background' and z_score is not null
    and measure in ('continuity_index', 'typical_amplitude_uv', 'alpha_delta_ratio')
order by measure = 'alpha_delta_ratio', measure, x
