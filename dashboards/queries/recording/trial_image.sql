-- @title Single trials at the primary site
-- @caption One row is one accepted trial, or a few neighbours where there are many.
select
    recording_id, format('{} at {}', in_words(condition), site) || chr(10) || component as panel,
    component as scale, 0.6 * largest(amplitude_uv) as peak,
    sum(n_trials) over (partition by recording_id, component, condition order by images.position)::int
        as high,
    high - n_trials as low,
    start_ms as time_ms, 1000 / rate_hz as step,
    replace(series(amplitude_uv, 0), '.0', '') as "value[]"
from trial_images as images
join components using (recording_id, component)
where recording_id in ($ids)
order by components.position, condition, images.position
