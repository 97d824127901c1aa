-- Too few trials in a test of command following or language tracking. Neither rule depends on
-- whether the brain responded. One row per finding.
create or replace view period_findings as
with untestable as (
    select recording_id, null_reason from command_following where not is_testable
    union
    select recording_id, null_reason from language_tracking where not is_testable
),
losses as (
    select
        recording_id,
        count(*) as n_trials,
        count(reject_reason) as n_lost,
        replace(string_agg(distinct reject_reason, ', ' order by reject_reason), '_', ' ') as reasons
    from epochs
    semi join (from recordings where kind in ('command', 'tracking')) using (recording_id)
    group by recording_id
)
select
    recording_id,
    null::varchar as component,
    'fail' as severity,
    'untestable' as rule,
    'it cannot be tested: ' || null_reason as finding
from untestable

union all
select recording_id, null, case when n_lost > 0.25 * n_trials then 'warn' else 'note' end,
    'lost_periods', format('{} of {} periods were left out ({})', n_lost, n_trials, reasons)
from losses
where n_lost > 0;
