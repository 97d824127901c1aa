-- @title Plus-minus averages
-- @caption Odd less even trials, which leaves only noise. One line is one recording, for up to 40.
select
    cohort_id, format('{}, {} at {}', component, in_words(condition), site) as panel,
    recording_id, time_ms, step, series(plus_minus, 1) as "value[]"
from cohort_members
join cohort_components using (cohort_id, component)
join coarse_waves using (recording_id, component, paradigm)
where paradigm = $paradigm and is_first_at_site and is_primary_site
    and condition = scored_condition and plus_minus is not null
qualify row_number() over (partition by cohort_id, component order by md5(recording_id)) <= 40
order by position, panel, cohort_id, recording_id
