-- @title Background
-- @caption The ongoing EEG of each recording; of monitoring, each five minutes.
with levels as (
    select
        visits.subject_id, recording_id, unit, href, first_x, last_x,
        x + case when is_dated then start_s / 86400 else 0 end as x,
        unnest(['Continuity index', 'Typical amplitude (µV)', 'Alpha/delta ratio']) as panel,
        unnest(['continuity_index', 'typical_amplitude_uv', 'alpha_delta_ratio']) as measure,
        unnest([1, 2, 3]) as position,
        unnest([continuity_index, typical_amplitude_uv, alpha_delta_ratio]) as value
    from spanned_visits as visits
    join background_trends using (recording_id)
    where visits.subject_id in ($ids)
),
normed as (
    select
        levels.*,
        first({'low': norm_low, 'high': norm_high, 'name': norm_name} order by norm_low is null, x)
            over (partition by subject_id, measure) as norm
    from levels
    left join (from leading_norms where component = 'background') using (recording_id, measure)
    where value is not null
)
select
    subject_id, panel, coalesce('Band: ' || norm.name, 'No norm') as note, unit, x, href, value,
    norm.low as norm_low, norm.high as norm_high, first_x, last_x
from normed
order by position, x
