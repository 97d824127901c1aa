-- The verdicts of the bedside battery, from hearing to following commands. One row per session
-- with any of its tests. Each rung is detected if any of its tests is, and NULL if none was run.
-- No rung is inferred from another, and not detected is no evidence of unconsciousness.
-- @hears The N1 to the tones of an oddball, or tracking at the word rate.
-- @tells_tones_apart Discrimination of rare or deviant from standard, or of different from same.
-- @tracks_phrases Tracking at the phrase rate.
-- @follows_commands The verdict of command_following.
-- @caveats What else could explain a rung that was detected.
-- @qc_status The worst among the recordings behind the row.
create or replace view session_ladder as
with ranked as (
    select *, list_position(['detected', 'not_detected', 'not_assessable'], verdict) as place
    from recording_verdicts
    where rung is not null and variant is null
)
select
    subject_id,
    session_id,
    arg_min(verdict, place) filter (rung = 'hears') as hears,
    arg_min(verdict, place) filter (rung = 'tells_tones_apart') as tells_tones_apart,
    arg_min(verdict, place) filter (rung = 'tracks_phrases') as tracks_phrases,
    arg_min(verdict, place) filter (rung = 'follows_commands') as follows_commands,
    string_agg(rung || ': ' || caveats, '; ' order by rung, caveats) filter (verdict = 'detected')
        as caveats,
    arg_min(qc_status, list_position(['fail', 'warn', 'pass'], qc_status)) as qc_status
from ranked
join (select recording_id, qc_status from recording_qc) using (recording_id)
group by subject_id, session_id;
