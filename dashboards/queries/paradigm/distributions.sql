-- @title Measures against the norms
-- @caption The band is ERP CORE's mean ± 2 SD, if comparable. A bar opens one of its recordings.
-- @caption "Indicative" means that the procedure or the ages differ from ERP CORE's, so that its
-- @caption values are only a rough guide.
-- Histograms whose bins span both the values and the norm.
with scores as (
    select
        cohort_id, recording_id, component, position, measure, measures.value, norm_mean, norm_sd,
        format('{}, {} at {}', component, in_words(scored_condition), primary_site) as wave,
        greatest(max(measures.value) over own, max(norm_mean + 2 * norm_sd) over own) as highest,
        least(min(measures.value) over own, min(norm_mean - 2 * norm_sd) over own) as lowest,
        greatest(highest - lowest, case when measure like '%uv' then 2 else 36 end) / 18 as width,
        coalesce('Norm: ' || in_words(comparability), 'No norm') as standing
    from cohort_members as members
    join cohort_components using (cohort_id, component)
    join scored_measures as measures using (recording_id, component)
    join cohort_measures using (cohort_id, component, measure)
    where members.paradigm = $paradigm and measures.value is not null
    window own as (partition by component, measure)
)
select
    cohort_id,
    measure_name(measure) || case when measure like '%uv' then ' (µV)' else ' (ms)' end as unit,
    wave || chr(10) || unit as panel,
    standing,
    floor(value / width) * width as low,
    low + width as high,
    min(lowest + highest) / 2 - 9 * width as axis_low,
    axis_low + 18 * width as axis_high,
    count(*) as n,
    array_to_string(list(recording_id order by recording_id)[:3], ', ') as names,
    '../recordings/' || min(recording_id) || '.html' as href,
    min(norm_mean) as norm_mean,
    min(norm_sd) as norm_sd
from scores
group by cohort_id, component, wave, standing, position, measure, low, width
order by position, component, measure not like '%uv', measure, cohort_id, low
