-- Every reason to distrust a recording. One row per finding; `component` is NULL for those that
-- concern the whole recording.
create or replace table qc_findings as
with findings as (
    select recording_id, component, severity, rule, finding from trial_findings
    union all
    select recording_id, component, severity, rule, finding from rejection_findings
    union all
    select recording_id, component, severity, rule, finding from signal_findings
    union all
    select recording_id, component, severity, rule, finding from background_findings
    union all
    select recording_id, null, severity, rule, finding from doubts

    union all
    select recording_id, null, 'note', 'before_injury',
        format('it is dated {:.0f} hours before the injury', -hours)
    from (
        select recording_id, (epoch(available_at) - epoch(injury_at)) / 3600 as hours
        from recording_times
        join subjects using (subject_id)
    )
    where hours < 0

    union all
    select recording_id, null, 'fail', status, reason from recordings where status <> 'ok'

    union all
    select recording_id, null, 'warn', 'stale',
        'its latest files failed, so an earlier version is shown: ' || reason
    from recording_versions
    qualify version = max(version) over (partition by recording_id) and not is_current

    union all
    select recording_id, null, 'warn', 'log_only',
        'tones were placed from the log alone, and their timing is unverified'
    from bedside_qc
    where is_log_only

    union all
    select recording_id, null, 'warn', 'alignment',
        format('tones lie up to {:.0f} ms from their expected times', max_residual_ms)
    from bedside_qc
    where not is_aligned_within_50_ms

    union all
    select recording_id, null, 'warn', 'unmatched_tones',
        format('only {} of {} logged tones were placed', n_matched, n_logged)
    from bedside_qc
    where n_matched < 0.9 * n_logged
)
select
    recording_id,
    recordings.subject_id,
    recordings.session_id,
    recordings.paradigm,
    findings.component,
    findings.severity,
    findings.rule,
    findings.finding
from findings
join recordings using (recording_id);
