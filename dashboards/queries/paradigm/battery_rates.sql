-- @title Responses detected
-- @caption One test of each recording. Not detected is no evidence of unconsciousness: it happens in
-- @caption healthy people too.
select
    cohort_id, in_words(test) as label, in_words(verdict) as part,
    100 * count(*) / sum(count(*)) over (partition by cohort_id, test) as value,
    count(*) || ' ' || part as detail,
    string_agg(detail, ', ' order by part) over (partition by cohort_id, test) as tally
from cohort_recordings as members
join main_verdicts using (recording_id)
where members.paradigm = $paradigm
group by cohort_id, test, verdict
order by cohort_id, label, part
