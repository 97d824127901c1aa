-- @title The bedside battery
-- @caption Each rung has its own test, and an empty cell was not tested. Not detected is no evidence
-- @caption of unconsciousness.
-- @empty No session has tones, paced speech or commands.
select
    subject_id,
    session_id as "Session",
    in_words(hears) as "Hears",
    in_words(tells_tones_apart) as "Tells tones apart",
    in_words(tracks_phrases) as "Tracks phrases",
    in_words(follows_commands) as "Follows commands",
    in_words(caveats) as "Caveats"
from session_ladder
where subject_id in ($ids)
order by session_id
