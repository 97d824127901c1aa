-- Every verdict of every kind of test. One row per recording and test.
-- @source_table The table with its details: discrimination, detections, command_following or language_tracking.
-- @test The contrast, the component, `commands`, or the rate of speech.
-- @rung The column of session_ladder that it counts for, if any.
-- @p_value The p that decided it; for a component, adjusted for the recording's others.
-- @caveats What else could explain it.
-- @null_reason Why it is not assessable, or lacks a value.
create or replace view recording_verdicts as
-- No file says whether its stimuli were sounds, so the names of the conditions and the task decide.
with tones as (
    select recording_id, contrast
    from discrimination
    semi join (from recordings where task not ilike '%visual%') using (recording_id)
    where (first_condition in ('rare', 'deviant') and second_condition = 'standard')
        or (first_condition = 'different' and second_condition = 'same')
),
tests as (
    select recording_id, 'discrimination' as source_table, contrast as test,
        case when tones.contrast is not null then 'tells_tones_apart' end as rung,
        verdict, p_value, caveats, null_reason
    from discrimination
    left join tones using (recording_id, contrast)
    union all
    select recording_id, 'detections', component,
        case when component = 'N1' and recording_id in (select recording_id from tones) then 'hears' end,
        verdict, p_adjusted, caveats, null_reason
    from detections
    union all
    select recording_id, 'language_tracking', rate,
        case rate when 'word' then 'hears' when 'phrase' then 'tracks_phrases' end,
        verdict, p_value, caveats, null_reason
    from language_tracking
    union all
    select recording_id, 'command_following', 'commands', 'follows_commands',
        verdict, p_value, caveats, null_reason
    from command_following
)
select
    recording_id, subject_id, session_id, paradigm, source_table, test, rung, verdict, p_value,
    caveats, null_reason, variant
from tests
join recordings using (recording_id);
