-- @title Who responded
-- @caption One test of each recording. Not detected is no evidence of unconsciousness: it happens in
-- @caption healthy people too.
with verdicts as (
    select recording_id, 'commands' as test, verdict from command_following
    union all
    select recording_id, rate, verdict from language_tracking
)
select
    cohort_id, in_words(test) as label, in_words(verdict) as part,
    100 * count(*) / sum(count(*)) over (partition by cohort_id, test) as value,
    count(*) || ' ' || in_words(verdict) as detail
from verdicts
join cohort_recordings using (recording_id)
where paradigm = $paradigm
group by cohort_id, test, verdict
order by cohort_id, label, part
