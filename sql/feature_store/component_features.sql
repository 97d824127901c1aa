-- The features of each component, in long form; feature_values gives them their names.
-- @qualifier The component, condition, band or stage that the value belongs to.
-- @source_table The table or view that holds the value.
-- @source_column The column that holds it.
-- @value The value, if it is a number; true is 1 and false is 0.
-- @text_value The value, if it is text.
-- @component The component whose QC status applies to the value, if any.
-- @null_reason Why a value is withheld, or a plugin gave none.
create or replace view component_features as
with primary_measures as (
    select
        measures.*,
        condition = components.scored_condition as is_scored
    from erp_measures as measures
    join components using (recording_id, component)
    where measures.is_primary_site
),
measured as (
    select recording_id, component, condition, component as qualifier, $features(erp_measures)
    from primary_measures
    where is_scored
    union all
    select recording_id, component, condition, component || ' ' || condition,
        $features(erp_measures, every_wave)
    from primary_measures
    where not is_scored
    union all
    select recording_id, component, null, component, $features(detections) from detections
    union all
    select recording_id, component, null, component, 'normative_scores',
        unnest(['z_score', 'percentile']), unnest([z_score, percentile]), null
    from normative_scores
    where measure = 'mean_amplitude_uv'
    union all
    select recording_id, component, null, component || ' local', 'local_normative_scores',
        'z_score', z_score, null
    from local_norms
    where measure = 'mean_amplitude_uv'
),
judged as (
    select measured.*, coalesce(failed.null_reason, thin.null_reason) as null_reason
    from measured
    left join failed_measurements as failed using (recording_id, component)
    left join thin_conditions as thin using (recording_id, component, condition)
)
select
    recording_id, qualifier, source_table, source_column,
    case when null_reason is null then value end as value,
    case when null_reason is null or text_value = 'not_assessable' then text_value end as text_value,
    component, null_reason
from judged
union all
select recording_id, component || ' ' || condition, $features(trial_counts), null, null
from trial_counts
union all
select recording_id, component, 'normative_scores', 'comparability', null, comparability, null, null
from norm_matches
union all
select recording_id, component, 'component_qc', 'qc_status', null, qc_status, null, null
from component_qc;
