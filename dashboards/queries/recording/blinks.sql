with samples as (
    select
        recording_id,
        start_ms + 1000 / rate_hz * unnest(range(len(before_uv))) as time_ms,
        unnest(before_uv) as before,
        unnest(after_uv) as after
    from blink_waveforms
    where recording_id in (select unnest($ids))
)
from samples unpivot (value for state in (before, after))
order by state, time_ms
