-- @title Named components
-- @caption Is each one there, at its own site and in its own window? This narrower test misses
-- @caption more.
-- @empty Nothing was tested.
select
    recording_id,
    component as "Component",
    scored_condition || ' at ' || components.site as "Wave",
    in_words(verdict) as "Verdict",
    format('{:.2f} ({:.2f} to {:.2f})', effect_uv, ci_low_uv, ci_high_uv) as "µV (95% interval)",
    format('{:.4f}', p_adjusted) as "Adjusted p",
    format('{:.2f}', min_detectable_uv) as "Smallest detectable µV",
    concat_ws('; ', coalesce(null_reason, n_tested || ' trials'), caveats) as "Basis"
from detections
join components using (recording_id, component)
where recording_id in ($ids)
order by position
