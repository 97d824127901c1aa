with losses as (
    select recording_id, max(rejected_share) as rejected_share from component_trials group by all
)
select
    recording_id, subject_id, session_id, task, paradigm, variant, state, verdict, continuity_index,
    subject_group, subjects.site, verdicts, algorithm_version, coalesce(reasons, '') as reasons,
    strftime(coalesce(recorded_local, recorded_at::timestamp), '%Y-%m-%d') as day,
    100 - 100 * rejected_share as kept_pct
from recordings
join states using (recording_id)
join subjects using (subject_id)
left join verdict_texts using (recording_id)
left join (select recording_id, continuity_index from background_eeg) using (recording_id)
left join losses using (recording_id)
order by list_position(['failed', 'fail', 'skipped', 'warn', 'pass'], state), kept_pct, recording_id
