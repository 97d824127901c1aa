select
    recording_id, component || ' against ' || norm_name as panel, measure_name(measure) as label,
    z_score as value, z_low as low, z_high as high
from shown_scores
where recording_id in ($ids) and z_score is not null
order by norm_rank, component = 'background', panel, measure not like '%uv', label
