-- Faults of the electrodes and the noise. None depends on whether the brain responded: noise is
-- judged before the event, or on the plus-minus average. One row per finding.
create or replace view signal_findings as
with bad_channels as (
    select recording_id, target as channel, action, reason
    from cleaning_decisions
    where step = 'channel'
),
bad_shares as (
    select
        recording_id,
        count(bad_channels.channel) as n_bad,
        count(*) as n_scalp,
        string_agg(bad_channels.channel, ', ' order by bad_channels.channel) as names
    from channels
    left join bad_channels using (recording_id, channel)
    where channels.kind = 'scalp'
    group by recording_id
),
scored_noise as (
    select recording_id, component, noise.baseline_sd_uv, noise.null_reason, missing_site,
        ratios.window_ratio
    from noise_metrics as noise
    join components using (recording_id, component)
    left join (select * from noise_ratios where comparability = 'same_protocol') as ratios
        using (recording_id, component, condition, is_lowpassed)
    where noise.is_lowpassed and noise.condition = components.scored_condition
)
select
    recording_id,
    null::varchar as component,
    case when n_bad > 0.25 * n_scalp then 'fail' else 'warn' end as severity,
    'bad_channels' as rule,
    format(
        '{} of {} channels {}: {}',
        n_bad, n_scalp, case when n_bad = 1 then 'is bad' else 'are bad' end, names
    ) as finding,
    names as about
from bad_shares
where n_bad > 0

union all
select recording_id, components.component, 'fail', 'bad_site',
    format('{} is bad ({}), and the measure depends on it', channel, bad_channels.reason), channel
from bad_channels
join components using (recording_id)
join recordings using (recording_id)
where list_contains(
    regexp_split_to_array(components.site || '+' || recordings.reference, '[+/]'), channel
)

union all
select recording_id, component, 'warn', 'missing_site', null_reason, missing_site
from scored_noise
where missing_site is not null

union all
select recording_id, component, case when baseline_sd_uv > 10 then 'fail' else 'warn' end, 'noise',
    case
        when baseline_sd_uv > 5
        then format('the baseline of the average varies by {:.1f} µV', baseline_sd_uv)
        else format('noise is {:.1f} times ERP CORE''s', window_ratio)
    end,
    null
from scored_noise
where baseline_sd_uv > 5 or window_ratio > 3

union all
select recording_id, null, 'warn', 'mixed_references',
    'channels were recorded against different references ('
    || string_agg(distinct recorded_reference, ', ' order by recorded_reference)
    || '), which distorts GFP and lateralized waves',
    null
from channels
semi join (from recordings where kind = 'erp') using (recording_id)
where is_used
group by recording_id
having count(distinct lower(recorded_reference)) > 1

union all
select recording_id, null, case when target = 'signal' then 'warn' else 'note' end, 'dropout',
    format(
        '{:.0f} s of signal{} were {}',
        greatest(value, 1), coalesce(' ' || nullif(target, 'signal'), ''), reason
    ),
    null
from cleaning_decisions
where step = 'dropout'

union all
select recording_id, null, 'note', 'doubtful_eyes',
    format('{} was kept: it {}', target, reason), target
from cleaning_decisions
where basis = 'doubtful'

union all
select recording_id, null, 'note', 'iclabel_skipped',
    'Heart and muscle components were not looked for: ' || reason, null
from cleaning_decisions
where step = 'iclabel' and action = 'skipped'

union all
select recording_id, null, 'note', 'mains',
    format(
        '{:g} Hz mains reaches {:.0f} µV at {}',
        any_value(mains_hz), max(channels.mains_uv), arg_max(channel, channels.mains_uv)
    ),
    arg_max(channel, channels.mains_uv)
from channels
join recordings using (recording_id)
where mains_hz is not null and channels.mains_uv >= 20
group by recording_id;
