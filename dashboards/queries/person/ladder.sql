-- @title The bedside battery
-- @caption Each rung has its own test, and a dash was not tested. Not detected is no evidence of
-- @caption unconsciousness.
-- @empty No session has tones, paced speech or commands.
with sessions as (
    select subject_id, session_id, min(x) as x from visits where subject_id in ($ids) group by all
)
select
    subject_id,
    session_id as "Session",
    in_words(hears) as "Hears",
    in_words(tells_tones_apart) as "Tells tones apart",
    in_words(tracks_phrases) as "Tracks phrases",
    in_words(follows_commands) as "Follows commands",
    nullif(concat_ws('; ', case when qc_status = 'fail' then 'a recording FAILED QC' end, in_words(caveats)), '')
        as "Caveats"
from session_ladder
left join sessions using (subject_id, session_id)
where subject_id in ($ids)
order by x, session_id
