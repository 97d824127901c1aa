-- The recordings and sites that a cohort's maps are made of, so that every site has the same people.
-- The rarest sites, or else the recordings that lack them, are left out: whichever keeps more of
-- recordings times sites. One row per cohort and recording that is kept.
-- @sites The sites that all of these recordings have.
create or replace view cohort_montages as
with held as (
    select cohort_id, recording_id, channel, count(*) over (partition by cohort_id, channel) as n
    from (select distinct cohort_id, recording_id from cohort_members)
    join channels using (recording_id)
    where is_used
),
ranked as (
    select *, dense_rank() over (partition by cohort_id order by n desc, channel) as place from held
),
-- A recording has a row here for each k such that it has all of the k commonest sites.
unbroken as (
    from ranked
    qualify place = row_number() over (partition by cohort_id, recording_id order by place)
),
best as (
    select cohort_id, place as n_sites
    from unbroken
    group by cohort_id, place
    qualify row_number() over (partition by cohort_id order by place * count(*) desc, place) = 1
)
select cohort_id, recording_id, list(channel order by channel) as sites
from unbroken
join best using (cohort_id)
where place <= n_sites
group by cohort_id, recording_id, n_sites
having count(*) = n_sites;
