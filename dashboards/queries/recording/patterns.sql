-- @title The clearest ten seconds of each pattern
-- @caption Judge them yourself: the rest are less clear. Negative is up, from 0.5 to 30 Hz, with
-- @caption the heart's artifact left in. Any ECG is not to scale.
-- @empty No periodic discharges or rhythmic delta were found.
with traces as (
    select
        *,
        max(list_max(after_uv) - list_min(after_uv)) over (partition by recording_id, excerpt)
            as swing_uv,
        coalesce(list_min([v for v in [20, 30, 50, 70, 100, 150, 200, 300] if v >= swing_uv / 2.5]), 500)
            as spacing
    from excerpts
    where recording_id in ($ids) and score is not null
)
select
    recording_id,
    upper(excerpt[1]) || in_words(excerpt[2:]) as panel,
    format('From {:.0f} s of run {}. Traces are {} µV apart.', onset_s, run, spacing) as note,
    'Time (s)' as unit,
    channel as label, position, spacing, false as is_bad,
    start_ms as time_ms, 1000 / rate_hz as step,
    replace(series(after_uv, 1), '.0,', ',') as "value[]"
from traces
order by excerpt, position
