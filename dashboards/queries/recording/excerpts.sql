-- @title The EEG itself
-- @caption Negative is up, the epoch is shaded, and bad channels are red. Each side has its own
-- @caption reference. Swings are cut off at four traces' distance.
-- @empty There is no signal to show.
-- One gain serves all of a recording's excerpts, so that they can be compared by eye.
with traces as (
    from excerpts where recording_id in ($ids) and score is null
),
gains as (
    select recording_id, median(list_stddev_pop(coalesce(after_uv, before_uv))) as sd_uv
    from (
        select * replace (
            [v for v in after_uv if isfinite(v)] as after_uv,
            [v for v in before_uv if isfinite(v)] as before_uv
        )
        from traces
        where excerpt in ('typical', 'middle') or recording_id not in (
            select recording_id from traces where excerpt = 'typical'
        )
    )
    group by recording_id
),
sides as (
    select
        *,
        unnest(['as recorded', 'as cleaned']) as side,
        unnest([before_uv, after_uv]) as samples,
        coalesce(list_min([v for v in [30, 50, 70, 100, 150, 200] if v >= 4 * sd_uv]), 300)
            as spacing
    from traces
    join gains using (recording_id)
),
windows as (
    select
        recording_id, epoch_set, min(start_ms) as from_ms,
        max(start_ms + 1000 * len(amplitude_uv) / rate_hz) as to_ms
    from waveforms
    join components using (recording_id, component)
    where recording_id in ($ids) and is_primary_site
    group by recording_id, epoch_set
),
bad as (
    select recording_id, target as channel from cleaning_decisions where step = 'channel'
)
select
    recording_id,
    upper(excerpt[1]) || in_words(excerpt[2:]) || ', ' || side as panel,
    coalesce(coalesce(nullif(epoch_set, 'main') || ' trial ', 'Trial ') || trial || ', at ', 'From ')
        || format('{:.0f} s of run {}. Traces are {} µV apart.', onset_s, run, spacing) as note,
    case when trial is null then 'Time (s)' else 'Time from the event (s)' end as unit,
    channel as label, position, spacing, bad.channel is not null as is_bad, from_ms, to_ms,
    start_ms as time_ms, 1000 / rate_hz as step,
    replace(series(coalesce(samples, [null]), 1), '.0,', ',') as "value[]"
from sides
left join windows using (recording_id, epoch_set)
left join bad using (recording_id, channel)
order by excerpt like 'rejected%', excerpt, side desc, position
