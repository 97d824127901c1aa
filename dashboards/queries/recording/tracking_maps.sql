-- @title Coherence by site
-- @caption A response is broad. One electrode alone suggests a leak of the sound. The nose is up.
-- @empty The recording could not be tested.
select
    recording_id, upper(rate[1]) || in_words(rate[2:]) as panel, recording_id as scale,
    'ITPC less chance' as unit, site, map_x, map_y, sites.itpc - sqrt(pi() / 4 / n_trials) as value
from (select *, site as channel from tracking_sites where recording_id in ($ids)) as sites
join language_tracking using (recording_id, rate)
join places using (recording_id, channel)
order by frequency_hz desc, site
