-- @title Patterns
-- @caption Estimates from each ten seconds, by rules that miss some patterns and mistake some
-- @caption artifacts. Seizures are not detected: they may read as either pattern, or as none.
-- @empty It needs ten clean seconds on end.
with backgrounds as (
    from background_eeg where recording_id in ($ids)
),
patterns as (
    select
        recording_id,
        unnest(['Periodic discharges', 'Rhythmic delta']) as pattern,
        unnest([periodic_share, rhythmic_delta_share]) as share,
        unnest([discharge_rate_hz, rhythmic_delta_hz]) as rate_hz,
        unnest([discharge_side, rhythmic_delta_side]) as side,
        unnest([amplitude_between_discharges_uv, null]) as between_uv,
        unnest([possible_heart_share, 0]) > 0 as could_be_heart,
        possible_machine_share > 0 and share > 0 as could_be_machine
    from backgrounds
    union all by name
    -- The classes are listed only if there was more than one.
    select recording_id, 'Background: ' || in_words(replace(class, '_share', '')) as pattern, share
    from backgrounds
    unpivot (share for class in (
        continuous_share, low_voltage_share, nearly_continuous_share, discontinuous_share,
        burst_attenuation_share, burst_suppression_share, suppressed_share
    ))
    where share > 0 and share < 1
)
select
    recording_id,
    pattern as "Estimated pattern",
    case
        when share = 0 then 'none found'
        when share < 0.01 then 'under 1%'
        else format('{:.0f}%', 100 * share)
    end as "Time",
    format('{:.1f} Hz', rate_hz) as "Rate",
    side as "Side",
    format('{:.0f} µV', between_uv) as "Between discharges",
    nullif(concat_ws(
        '; ',
        case when could_be_heart then 'the heart, with no ECG to tell' end,
        case when could_be_machine then 'a ventilator, pacemaker or pulse, by its steady rate' end
    ), '') as "Some of it could be"
from patterns
where share is not null
order by pattern like 'Background%', pattern
