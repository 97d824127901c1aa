-- The share of each feature's variance that lies between hospitals, for a table of feature,
-- subject_id, site and value. Each person counts once, by their mean. It is the intraclass
-- correlation of a one-way analysis of variance, so chance alone gives about 0, and not 1/n.
create or replace macro between_sites(cells) as table
with people as (
    select feature, site, subject_id, avg(value) as value
    from query_table(cells)
    where site is not null and isfinite(value)
    group by all
),
sites as (
    select feature, count(*) as n, avg(value) as mean, var_pop(value) * count(*) as squares
    from people
    group by feature, site
),
squares as (
    select
        feature,
        count(*) as n_sites,
        sum(n)::bigint as n_subjects,
        sum(n * pow(mean - overall, 2)) / nullif(n_sites - 1, 0) as among,
        sum(squares) / nullif(n_subjects - n_sites, 0) as within,
        (n_subjects - sum(n * n) / n_subjects) / nullif(n_sites - 1, 0) as typical_n,
        max(abs(mean)) as size
    from (select *, sum(n * mean) over own / sum(n) over own as overall
          from sites window own as (partition by feature))
    group by feature
),
judged as (
    select *, case
        when n_sites < 2 then 'only one site has it'
        when n_subjects - n_sites < 3 then 'too few people share a site'
        when sqrt(among + within) <= 1e-9 * size then 'it is the same for everyone'
    end as null_reason
    from squares
)
select
    feature,
    case when null_reason is null
        then greatest((among - within) / (among + (typical_n - 1) * within), 0)
    end as variance_share,
    n_subjects,
    n_sites,
    null_reason,
    case when null_reason is null
        then f_tail(among / greatest(within, 1e-12 * among), n_sites - 1, n_subjects - n_sites)
    end as p_value
from judged;
