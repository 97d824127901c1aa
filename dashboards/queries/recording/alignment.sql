-- @title Alignment by block
-- @caption How many of the logged tones or spoken trials were heard, and how punctually.
-- @empty This recording has its own event markers, or could not be aligned.
with blocks as (
    select
        recording_id, block, n_matched, n_logged,
        block || ': ' || coalesce(
            null_reason, 'within ' || ceil(max_residual_ms)::int || ' ms', 'from the log alone'
        ) as label,
        n_matched_rare || ' of ' || n_logged_rare || ' rare tones placed' as detail
    from alignment_blocks
    where recording_id in ($ids)
    union all
    select
        recording_id, block, count(*) filter (is_aligned), count(*),
        coalesce(block::varchar, 'All')
            || coalesce(': within ' || ceil(max(error_ms) filter (is_aligned))::int || ' ms', ''),
        coalesce(string_agg(distinct null_reason, ', ' order by null_reason), 'all placed')
    from alignment_trials
    where recording_id in ($ids)
    group by recording_id, block
)
select
    recording_id,
    label,
    unnest(['placed', 'not placed']) as part,
    unnest([n_matched, n_logged - n_matched]) as value,
    detail
from blocks
order by block, part
