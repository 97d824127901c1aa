-- @title When the background changed
-- @caption Each run of one estimated class, to the nearest five minutes. Runs under 15 minutes that
-- @caption follow one another share a row. Between rows, too little signal was usable.
-- @empty Its estimated class never changed.
with periods as (
    select *, end_s - start_s < 890 as is_brief
    from background_periods
    where recording_id in ($ids)
    qualify count(distinct estimated_continuity_class) over (partition by recording_id) > 1
),
marked as (
    select
        *,
        not (is_brief and lag(is_brief) over own and start_s - lag(end_s) over own < 300) as is_new
    from periods
    window own as (partition by recording_id order by start_s)
),
numbered as (
    select *, count(*) filter (is_new) over (partition by recording_id order by start_s) as part
    from marked
),
parts as (
    select
        recording_id, min(start_s) as from_s, max(end_s) as to_s,
        list(in_words(estimated_continuity_class) order by start_s) as classes,
        sum(continuity_index * (end_s - start_s)) / sum(end_s - start_s) as continuity_index
    from numbered
    group by recording_id, part
)
select
    recording_id,
    format('{:g} to {:g} {}', round(from_s / unit_s, 1), round(to_s / unit_s, 1), unit)
        as "From the start",
    coalesce(
        format(
            '{} to {} ({})',
            strftime(to_timestamp(clock.origin_s + from_s), '%d %b %H:%M'),
            strftime(to_timestamp(clock.origin_s + to_s), '%d %b %H:%M'),
            clock.zone
        ),
        format(
            '{:.1f} to {:.1f} h after the injury',
            (clock.origin_s + from_s) / 3600, (clock.origin_s + to_s) / 3600
        )
    ) as "Clock",
    format('{:.2f}', continuity_index) as "Continuity",
    in_turn(classes) as "Estimated class"
from parts
join clocks using (recording_id)
order by from_s
