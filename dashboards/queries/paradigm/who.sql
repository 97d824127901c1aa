-- @title Who told the conditions apart
-- @caption Each name opens its recording, whatever its QC status. A star marks a caveat.
with tested as (
    select
        cohort_id, contrast, verdict, recording_id,
        members.subject_id || case
            when count(*) over (partition by cohort_id, contrast, members.subject_id) > 1
            then ' · ' || session_id
            else ''
        end || case when caveats is null then '' else '*' end as name
    from cohort_recordings as members
    join discrimination using (recording_id)
    where members.paradigm = $paradigm
)
select
    cohort_id,
    in_words(contrast) as "Contrast",
    in_words(verdict) as "Verdict",
    count(*) as "Recordings",
    list({'name': name, 'href': link(recording_id)} order by recording_id) as "Who"
from tested
group by cohort_id, contrast, verdict
order by contrast, list_position(['detected', 'not_detected'], verdict) nulls last, cohort_id
