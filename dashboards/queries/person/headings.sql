select
    subject_id, subject_group, age, sex,
    strftime(injury_at, '%Y-%m-%d %H:%M UTC') as injured,
    bool_or(is_simulated) as is_simulated,
    min(algorithm_version) as algorithm_version
from recordings
join subjects using (subject_id)
group by all
order by subject_id
