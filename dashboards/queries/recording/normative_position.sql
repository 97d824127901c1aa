-- @title Normative position
-- @caption Lines span the z that this recording's own error allows. The band is ± 2 SD.
-- @empty No norm is comparable: ERP CORE's need its site and window, and local ones 3 controls.
select
    recording_id, component || ' against ' || norm_name as panel, measure_name(measure) as label,
    z_score as value, z_low as low, z_high as high,
    concat_ws(
        ' ', age_note(age, norm_age_min, norm_age_max, age_caveat),
        'Indicative, so only a rough guide. It differs from ERP CORE in: ' || differences
    ) as note
from shown_scores
where recording_id in ($ids) and z_score is not null
order by norm_rank, component = 'background', panel, measure not like '%uv', label
