-- Every reason to distrust a recording, and all that was dropped, assumed or left unused.
-- One row per finding.
-- @code A stable name for the kind of finding. Programs should read this, and not the sentence.
-- @component The component that it affects; NULL for the whole recording.
-- @about The channel, test, file or component that it is about; else `recording`.
-- @sentence What was found, in plain words. The wording may change.
create or replace table findings as
with located as (
    from trial_findings
    union all by name
    from rejection_findings
    union all by name
    from signal_findings
    union all by name
    from background_findings
    union all by name
    from period_findings
    union all by name
    from lowpass_findings
    union all by name
    select recording_id, severity, rule, finding, about from doubts
),
found as (
    select recording_id, component, about, severity, rule, finding from located

    union all
    select recording_id, null, null, 'note', 'before_injury',
        format('it is dated {} before the injury', counted(round(-hours)::bigint, 'hour'))
    from (
        select recording_id, (unix_s(available_at) - unix_s(injury_at)) / 3600 as hours
        from recording_times
        join subjects using (subject_id)
    )
    where hours < 0

    union all
    select recording_id, null, null, 'fail', status, reason from recordings where status <> 'ok'

    union all
    select recording_id, null, null, 'warn', 'stale',
        'its latest files failed, so an earlier version is shown: ' || reason
    from recording_versions
    qualify version = max(version) over (partition by recording_id) and not is_current

    union all
    select recording_id, null, null, 'warn', 'log_only',
        'tones were placed from the log alone, and their timing is unverified'
    from bedside_qc
    where is_log_only

    union all
    select recording_id, null, null, 'warn', 'alignment',
        format('tones lie up to {:.0f} ms from their expected times', max_residual_ms)
    from bedside_qc
    where not is_aligned_within_50_ms

    union all
    select recording_id, null, null, 'warn', 'unmatched_tones',
        format('only {} of {} logged tones were placed', n_matched, n_logged)
    from bedside_qc
    where n_matched < 0.9 * n_logged

    union all
    select recording_id, null, null, 'note', 'lost_rare_tones',
        format('{} of {} logged rare tones became epochs', coalesce(n_rare_cut, 0), n_logged_rare)
    from bedside_qc
    where not has_all_rare_tones

    union all
    select recording_id, null, null, 'note', 'uneven_baseline',
        format('the baseline of the rare average varies by {:.1f} µV (limit 5 µV)', baseline_sd_uv)
    from bedside_qc
    where not is_baseline_flat
)
select
    recording_id,
    recordings.subject_id,
    recordings.session_id,
    recordings.paradigm,
    found.rule as code,
    found.severity,
    found.component,
    coalesce(found.about, found.component, 'recording') as about,
    found.finding as sentence,
    recordings.variant
from found
join recordings using (recording_id);
