-- @title The P3 in each block
-- @caption A block holds about four rare tones, so these show consistency and decide nothing.
-- @empty This is for tones that were placed from a stimulus log.
select
    recording_id,
    block as "Block",
    format('{} of {}', n_rare_epochs, n_logged_rare) as "Rare tones kept",
    format('{:.1f} µV', difference_mean_amplitude_uv) as "Difference",
    format('{:.1f} µV at {:.0f} ms', peak_amplitude_uv, peak_latency_ms) as "Rare peak"
from bedside_blocks
where recording_id in ($ids)
order by block
