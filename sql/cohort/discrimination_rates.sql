-- How often the conditions were told apart. One row per cohort, contrast and verdict.
-- @n_recordings Recordings with the verdict, whatever their QC status.
-- @share Their share of the cohort's recordings that were tested for it.
create or replace view discrimination_rates as
select
    cohort_id, members.paradigm, task, subject_group, contrast, verdict,
    count(*) as n_recordings,
    count(*) / sum(count(*)) over (partition by cohort_id, contrast) as share,
    members.variant
from cohort_recordings as members
join discrimination using (recording_id)
group by cohort_id, members.paradigm, task, subject_group, contrast, verdict, members.variant;
