-- @title When the background changed
-- @caption Each run of one estimated class, to the nearest five minutes. A run goes on across time
-- @caption with no usable signal. Runs under 15 minutes that follow one another share a row.
-- @empty Its estimated class never changed.
with periods as (
    select *, estimated_continuity_class is distinct from lag(estimated_continuity_class) over own as is_new
    from background_periods
    where recording_id in ($ids)
    window own as (partition by recording_id order by start_s)
    qualify count(distinct estimated_continuity_class) over (partition by recording_id) > 1
),
runs as (
    select
        recording_id, in_words(any_value(estimated_continuity_class)) as class,
        min(start_s) as from_s, max(end_s) as to_s, to_s - from_s < 890 as is_brief,
        sum(usable_s) as total_s, sum(continuity_index * usable_s) as continuous_s
    from (
        select *, count(*) filter (is_new) over (partition by recording_id order by start_s) as run
        from periods
    )
    group by recording_id, run
),
marked as (
    select
        *, is_brief and lag(is_brief) over own and from_s - lag(to_s) over own < 300 as joins_last
    from runs
    window own as (partition by recording_id order by from_s)
),
parts as (
    select
        recording_id, min(from_s) as start_s, max(to_s) as end_s, list(class order by from_s) as classes,
        sum(total_s) as usable_s, sum(continuous_s) / sum(total_s) as continuity_index
    from (
        select
            *,
            count(*) filter (joins_last is not true) over (partition by recording_id order by from_s) as part
        from marked
    )
    group by recording_id, part
)
select
    recording_id,
    format('{:g} to {:g} {}', round(start_s / unit_s, 2), round(end_s / unit_s, 2), unit)
        as "From the start",
    coalesce(
        format(
            '{} to {} ({})',
            strftime(to_timestamp(clock.origin_s + start_s), '%d %b %H:%M'),
            strftime(to_timestamp(clock.origin_s + end_s), '%d %b %H:%M'),
            clock.zone
        ),
        format(
            '{:.1f} to {:.1f} h after the injury',
            (clock.origin_s + start_s) / 3600, (clock.origin_s + end_s) / 3600
        )
    ) as "Clock",
    case when usable_s < 7200 then format('{:.1f} min', usable_s / 60) else format('{:.1f} h', usable_s / 3600) end
        as "Usable",
    format('{:.2f}', continuity_index) as "Continuity",
    in_turn(classes) as "Estimated class"
from parts
join clocks using (recording_id)
order by start_s
