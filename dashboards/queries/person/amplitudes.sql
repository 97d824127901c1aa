-- @title Mean amplitudes
-- @caption With 95% intervals, in µV. Green is detected, and a cross failed QC. The band is the
-- @caption norm's mean ± 2 SD.
-- @empty No component was measured.
-- Sessions share a panel only if they share a setup. Only the first three components are drawn.
with measured as (
    select
        visits.*, component, position, setup_id, value, sme, in_words(verdict) as verdict,
        norm_low, norm_high, norm_name, ages, failed.component is not null as has_failed,
        dense_rank() over (partition by visits.subject_id, visits.task order by setup_id) as setup
    from spanned_visits as visits
    join compared_measures using (recording_id)
    join components using (recording_id, component)
    left join detections using (recording_id, component)
    left join excluded_components as failed using (recording_id, component)
    left join leading_norms using (recording_id, component, measure)
    where visits.subject_id in ($ids)
        and measure = 'mean_amplitude_uv' and value is not null and position <= 3
)
select
    subject_id, format('{} ({} task{})', component, task, coalesce(', setup ' || nullif(setup, 1), ''))
        as panel,
    -- A panel has one note, and a caution sorts before the other notes on age.
    coalesce('Band: ' || norm_name || '. ' || min(ages) over (partition by subject_id, panel), 'No norm')
        as note,
    unit, x, href, visit, task, verdict,
    has_failed, value, value - 1.96 * sme as low, value + 1.96 * sme as high,
    norm_low, norm_high, first_x, last_x
from measured
order by task, setup, position, x
