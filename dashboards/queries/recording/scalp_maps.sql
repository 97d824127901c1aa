-- @title Scalp maps
-- @caption Mean amplitude in each component's window. Dots are electrodes. The nose is up. Contra
-- @caption minus ipsi is drawn on both sides.
-- @empty There is no average at sites with known positions.
with means as (
    select
        recording_id, component, position, condition, measures.site, mean_amplitude_uv as value,
        electrode(measures.site) as channel
    from erp_measures as measures
    join components using (recording_id, component)
    anti join subsets using (recording_id, component, condition)
    where recording_id in ($ids) and mean_amplitude_uv is not null
)
select
    recording_id, component || ', ' || in_words(condition) as panel, component as scale,
    site, map_x, map_y, value
from means
join places using (recording_id, channel)
where map_x is not null
order by position, condition = 'difference', panel, site
