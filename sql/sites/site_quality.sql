-- How each hospital's recordings fared. One row per site and paradigm, without variants.
-- @site The hospital or centre; NULL for the people who have none.
-- @n_subjects People with a recording.
-- @n_recordings Their recordings, usable or not.
-- @n_warned Those with a QC warning.
-- @n_failed Those that failed QC, or were skipped or not processed.
-- @n_undeclared_lowpass Those whose spectrum falls off like a low-pass that the file does not state.
-- @usable_share The median share of a recording that was usable for the background.
-- @setups The references, rates, montages and settings that they were measured with.
create or replace view site_quality as
select
    subjects.site,
    recordings.paradigm,
    count(distinct recordings.subject_id) as n_subjects,
    count(*) as n_recordings,
    count(*) filter (qc_status = 'warn') as n_warned,
    count(*) filter (qc_status = 'fail') as n_failed,
    count(*) filter (
        recording_id in (select recording_id from findings where code = 'undeclared_lowpass')
    ) as n_undeclared_lowpass,
    median(usable_s / nullif(recorded_s, 0)) as usable_share,
    list_sort(list_distinct(list(setup))) as setups
from recordings
join subjects using (subject_id)
join recording_qc using (recording_id)
left join recording_setups using (recording_id)
left join background_eeg using (recording_id)
where recordings.variant is null
group by subjects.site, recordings.paradigm;
