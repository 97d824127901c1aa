-- @title Background
-- @caption The ongoing EEG of each recording; of monitoring, each five minutes.
with levels as (
    select
        visits.subject_id, unit, href, visit, task, first_x, last_x,
        x + case when is_dated then start_s / 86400 else 0 end as x,
        unnest(['Continuity index', 'Typical amplitude (µV)', 'Alpha/delta ratio']) as panel,
        unnest([1, 2, 3]) as position,
        unnest([continuity_index, typical_amplitude_uv, alpha_delta_ratio]) as value
    from spanned_visits as visits
    join background_trends using (recording_id)
    where visits.subject_id in ($ids)
)
select * exclude (position) from levels where value is not null order by position, x
