-- A hash of all that the first page and each paradigm's depend on.
with matches as (
    select recording_id, list(comparability order by component) as comparabilities
    from norm_matches
    group by recording_id
)
select
    recordings.paradigm,
    bit_xor(hash(
        recording_id, version, fingerprint, reasons, subject_group, is_control, subjects.site,
        comparabilities
    )) as version
from recordings
join subjects using (subject_id)
join states using (recording_id)
left join matches using (recording_id)
group by recordings.paradigm
order by recordings.paradigm
