select
    subject_id, subject_group, age, sex, subjects.site,
    strftime(injury_at, '%Y-%m-%d %H:%M UTC') as injured,
    bool_or(is_simulated) as is_simulated,
    min(algorithm_version) as algorithm_version,
    count(*) filter (is_drawn and recorded_at is null and recorded_local is not null) as n_zoneless,
    count(*) filter (is_drawn and recorded_at is null and recorded_local is null) as n_undated,
    count(*) filter (is_drawn) as n_drawn
from (select *, status = 'ok' and variant is null as is_drawn from recordings)
join subjects using (subject_id)
group by all
order by subject_id
