-- @title Bad channels by electrode
-- @caption One that keeps failing points to the cap. A bar opens its latest recording.
-- @empty No channel was found bad.
select
    target as label,
    action as part,
    count(*) as value,
    array_to_string(list(recording_id order by recorded_at desc, recording_id)[:4], ', ') as detail,
    'recordings/' || split_part(detail, ', ', 1) || '.html#fault_map' as href
from cleaning_decisions
join recordings using (recording_id)
where step = 'channel' and recordings.variant is null
group by target, action
order by value desc, label, part
limit 25
