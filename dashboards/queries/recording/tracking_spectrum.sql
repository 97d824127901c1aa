-- @title Coherence across trials, by frequency
-- @caption Tracking is a narrow peak at a rate, which is coloured by its verdict. The test uses the
-- @caption second panel, where the background is cancelled across sites.
-- @empty The recording could not be tested.
with spectra as (
    select
        recording_id, start_hz, step_hz,
        unnest(['ITPC, the mean over sites', 'With the background cancelled']) as panel,
        unnest([itpc, whitened_coherence]) as samples
    from tracking_spectra
    where recording_id in ($ids)
)
select recording_id, panel, start_hz as x, step_hz as step, series(samples, 3) as "value[]"
from spectra
union all by name
select recording_id, panel, frequency_hz as x, in_words(rate) as rate, in_words(verdict) as verdict
from spectra
join language_tracking using (recording_id)
order by panel, x
