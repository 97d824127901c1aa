-- @title Global field power and AODEMR stages
-- @caption Noise alone stays under the dotted lines. The stages are one vendor's model.
-- The waves, and then a row for each stage.
with parts as (
    select
        recording_id, condition, start_ms as time_ms, 1000 / rate_hz as step,
        series(gfp_uv, 2) as "value[]", series(noise_floor_uv, 2) as "floor[]"
    from gfp_waveforms
    union all by name
    select distinct recording_id, stage, start_ms, end_ms from aodemr_stages
    semi join gfp_waveforms using (recording_id)
)
from parts
where recording_id in ($ids)
order by condition, start_ms
