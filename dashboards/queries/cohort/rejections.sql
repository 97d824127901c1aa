-- @title Why trials were rejected
-- @caption The first test that each trial failed.
-- @empty No trial was rejected.
select
    paradigm as label,
    in_words(reject_reason) as part,
    part as detail,
    100 * count(*) / sum(count(*)) over (partition by paradigm) as value
from epochs
where reject_reason is distinct from 'lead_in' and variant is null
group by paradigm, reject_reason
qualify reject_reason is not null
order by label, part
