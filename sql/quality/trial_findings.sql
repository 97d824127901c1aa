-- ERP CORE's exclusion rules, with each paradigm's own limits. One row per broken rule.
-- @severity fail excludes the component, or all, from cohort results; warn and note do not.
-- @rule Short name of the rule.
-- @finding What was found, in plain words.
create or replace view trial_findings as
select
    recording_id,
    component,
    case when rejected_share > max_rejected_share then 'fail' else 'warn' end as severity,
    'rejected_share' as rule,
    case
        when severity = 'fail' then format('{} (limit {:g}%)', rejected, 100 * max_rejected_share)
        else rejected || ' (a warning above 25%)'
    end as finding
from (
    select
        recording_id, component, max_rejected_share, rejected_share,
        -- A share just above a limit gets a decimal, or it would read as equal to it.
        format(
            '{:g}% of trials were rejected',
            round(100 * rejected_share, (round(rejected_share, 2) in (0.25, max_rejected_share))::int)
        ) as rejected
    from component_trials
    join components using (recording_id, component)
)
where rejected_share > least(max_rejected_share, 0.25)

union all
select recording_id, component, 'fail', 'accuracy',
    format('accuracy is {:.1f}% (minimum {:.0f}%)', accuracy_pct, min_accuracy_pct)
from component_trials as trials
join components using (recording_id, component)
where trials.accuracy_pct < components.min_accuracy_pct

union all
select recording_id, component, 'fail', 'trials_left',
    format(
        'only {} {} left {}',
        counted(n_accepted, condition || ' trial'),
        is_or_are(n_accepted),
        case
            when n_accepted < n_least then '(minimum ' || n_least || ')'
            else 'of ' || n_presented || ' presented'
        end
    )
from (
    select
        *,
        greatest(n_required, case
            when condition = scored_condition
                or (scored_condition = 'difference' and condition in (first_condition, second_condition))
            then coalesce(min_tested_trials, 6)
            when condition in (first_condition, second_condition) then 1
        end) as n_least
    from trial_counts
    join components using (recording_id, component)
    where is_subset is not true
)
-- A condition with a minimum of its own, such as errors, is not held to a share.
where n_accepted < n_least
    or (n_required is null and n_accepted < min_kept_share * (n_presented - coalesce(n_lead_in, 0)));
