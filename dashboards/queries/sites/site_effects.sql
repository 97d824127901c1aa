-- @title Features that differ most between sites
-- @caption The share of the variance between people that lies between sites. The patients may differ
-- @caption as well as the equipment. Among many features some stand out by chance, so p is multiplied
-- @caption by their number.
select
    feature as "Feature",
    format('{:.2f}', variance_share) as "Share between sites",
    case when p_adjusted < 0.001 then 'under 0.001' else format('{:.3f}', p_adjusted) end
        as "Adjusted p",
    n_subjects as "People",
    n_sites as "Sites"
from ranked_site_effects
where place <= 12
order by place
