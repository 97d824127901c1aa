-- @title Scalp maps by AODEMR stage
-- @caption Mean of the same n people at every site. The conditions share a scale; the difference
-- @caption has its own.
with people as (
    select
        cohort_id, subject_id, condition, panel, channel, min(start_ms) as start_ms,
        min(map_x) as map_x, min(map_y) as map_y, avg(value) as own_uv
    from stage_cells
    join passing_members using (recording_id, paradigm)
    join cohort_montages using (cohort_id, recording_id)
    join places using (recording_id, channel)
    where paradigm = $paradigm and map_x is not null and list_contains(sites, channel)
    group by all
)
select
    cohort_id, panel, condition = 'difference' as scale, channel as site,
    min(map_x) as map_x, min(map_y) as map_y, avg(own_uv) as value, count(*) as n_subjects
from people
group by cohort_id, panel, condition, channel
order by condition = 'difference', condition, min(start_ms), cohort_id, site
