-- @title Who responded
-- @caption Each name opens its recording, whatever its QC status. A star marks a caveat.
with tested as (
    select
        cohort_id, test, verdict, recording_id, day, days_since,
        members.subject_id,
        members.subject_id || case
            when count(*) over (partition by cohort_id, test, members.subject_id) > 1
            then ' · ' || session_id
            else ''
        end || case when caveats is null then '' else '*' end as name
    from cohort_recordings as members
    join main_verdicts using (recording_id)
    join days using (recording_id)
    where members.paradigm = $paradigm
)
select
    cohort_id,
    in_words(test) as "Test",
    in_words(verdict) as "Verdict",
    count(*) as "Recordings",
    list({'name': name, 'href': link(recording_id)} order by subject_id, day, days_since, recording_id)
        as "Who"
from tested
group by cohort_id, test, verdict
order by test, list_position(['detected', 'not_detected'], verdict) nulls last, cohort_id
