select
    subject_id, subject_group, age, sex, subjects.site,
    strftime(injury_at, '%Y-%m-%d %H:%M UTC') as injured,
    bool_or(is_simulated) as is_simulated,
    min(algorithm_version) as algorithm_version,
    count(x) filter (is_zoneless) as n_zoneless,
    count(unit) - count(x) as n_unplaced,
    -- So that a new chart from the ward has the page drawn again.
    any_value(charted) as charted
from recordings
left join visits using (recording_id, subject_id)
join subjects using (subject_id)
left join (
    select subject_id, bit_xor(hash(name, observed_at, value)) as charted from observations group by all
) using (subject_id)
group by all
order by subject_id
