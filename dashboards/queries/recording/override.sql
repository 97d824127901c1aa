-- @title Override the cleaning
-- @caption The page writes nothing: it gives the text of a file for you to save.
-- @empty The recording was not cleaned.
-- The channels to tick. Every row carries what an override has already set.
with decisions as (from cleaning_decisions where recording_id in ($ids)),
thresholds as (
    select recording_id, to_json(map(list(target order by target), list(value order by target)))
        as thresholds
    from (select distinct recording_id, regexp_replace(target, ' \(.*\)$', '') as target, value
        from decisions
        where step = 'threshold' and basis = 'override')
    group by recording_id
),
bad as (select recording_id, target as channel, reason from decisions where step = 'channel')
select recording_id, channel, reason, coalesce(thresholds::varchar, '{}') as thresholds
from channels
semi join decisions using (recording_id)
left join bad using (recording_id, channel)
left join thresholds using (recording_id)
where kind in ('scalp', 'eog')
order by round(map_y, 1) desc, map_x, channel
