with losses as (
    select recording_id, max(rejected_share) as rejected_share from component_trials group by all
),
tests as (
    select recording_id, nullif(epoch_set, 'main') as label, contrast, verdict, caveats
    from discrimination
    union all
    select recording_id, null, null, verdict, caveats from command_following
    union all
    select recording_id, rate, rate, verdict, caveats from language_tracking
),
verdicts as (
    select
        recording_id,
        string_agg(
            coalesce(label || ' ', '') || in_words(verdict)
                || case when caveats is null then '' else ' (with a caveat)' end,
            ', '
            order by label is not null, contrast
        ) as verdict,
        list(distinct in_words(verdict) order by in_words(verdict)) as verdicts
    from tests
    group by recording_id
)
select
    recording_id, subject_id, session_id, task, paradigm, variant, state, verdict, continuity_index,
    subject_group, subjects.site, verdicts, algorithm_version, coalesce(reasons, '') as reasons,
    strftime(coalesce(recorded_local, recorded_at::timestamp), '%Y-%m-%d') as day,
    100 - 100 * rejected_share as kept_pct
from recordings
join states using (recording_id)
join subjects using (subject_id)
left join verdicts using (recording_id)
left join (select recording_id, continuity_index from background_eeg) using (recording_id)
left join losses using (recording_id)
order by list_position(['failed', 'fail', 'skipped', 'warn', 'pass'], state), kept_pct, recording_id
