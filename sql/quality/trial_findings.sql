-- ERP CORE's exclusion rules, with each paradigm's own limits. One row per broken rule.
-- @severity fail excludes the component, or all, from cohort results; warn and note do not.
-- @rule Short name of the rule.
-- @finding What was found, in plain words.
create or replace view trial_findings as
select
    recording_id,
    component,
    case
        when trials.rejected_share > components.max_rejected_share
        then 'fail'
        else 'warn'
    end as severity,
    'rejected_share' as rule,
    format(
        '{:.0f}% of trials were rejected (limit {:.0f}%)',
        100 * trials.rejected_share, 100 * components.max_rejected_share
    ) as finding
from component_trials as trials
join components using (recording_id, component)
where trials.rejected_share > least(components.max_rejected_share, 0.25)

union all
select recording_id, component, 'fail', 'accuracy',
    format('accuracy is {:.1f}% (minimum {:.0f}%)', accuracy_pct, min_accuracy_pct)
from component_trials as trials
join components using (recording_id, component)
where trials.accuracy_pct < components.min_accuracy_pct

union all
select recording_id, component, 'fail', 'trials_left',
    format(
        'only {} {} trials are left {}',
        counts.n_accepted,
        counts.condition,
        coalesce(
            '(minimum ' || counts.n_required || ')', 'of ' || counts.n_presented || ' presented'
        )
    )
from trial_counts as counts
join components using (recording_id, component)
-- A condition with a minimum of its own, such as errors, is not held to a share.
where counts.n_accepted < coalesce(
    counts.n_required,
    greatest(
        components.min_kept_share * (counts.n_presented - coalesce(counts.n_lead_in, 0)),
        (counts.condition in (
            components.first_condition, components.second_condition, components.scored_condition
        ))::int
    )
);
