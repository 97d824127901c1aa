-- @title Effects
-- @caption The window mean of each component's scored wave.
-- @empty No component could be tested.
select
    recording_id, component as label, in_words(verdict) as verdict,
    effect_uv as value, ci_low_uv as low, ci_high_uv as high
from detections
join components using (recording_id, component)
where recording_id in ($ids) and effect_uv is not null
order by position
