-- @title Alignment by block
-- @caption How many of each block's logged tones were heard, and how punctually.
-- @empty This recording has its own event markers, or could not be aligned.
select
    recording_id,
    block || ': ' || coalesce(
        null_reason, 'within ' || ceil(max_residual_ms)::int || ' ms', 'from the log alone'
    ) as label,
    unnest(['placed', 'not placed']) as part,
    unnest([n_matched, n_logged - n_matched]) as value,
    n_matched_rare || ' of ' || n_logged_rare || ' rare tones placed' as detail
from alignment_blocks
where recording_id in ($ids)
order by block, part
