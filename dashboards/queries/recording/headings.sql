-- Each page's heading, and hashes of all else that can change while its version stays the same.
with scores as (
    select recording_id, bit_xor(hash(
        component, measure, round(z_score, 3), norm_name, differences,
        age, norm_age_min, norm_age_max, age_caveat, norm_n_with_age, round(age_adjusted_t, 3)
    )) as scores
    from shown_scores
    group by recording_id
)
select
    recording_id, subject_id, session_id, task, paradigm, is_simulated, state, reasons,
    subject_group, variant, algorithm_version, kind, fingerprint,
    coalesce(
        strftime(recorded_at, '%Y-%m-%d %H:%M UTC'),
        strftime(recorded_local, '%Y-%m-%d %H:%M, time zone unknown'),
        format('from {:.1f} h after the injury', since_injury_s / 3600)
    ) as recorded,
    scores,
    bit_xor(hash(recording_id, version, fingerprint, state)) over (partition by subject_id)
        as siblings
from recordings
join states using (recording_id)
join subjects using (subject_id)
left join scores using (recording_id)
order by recording_id
