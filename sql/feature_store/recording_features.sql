-- The features of each recording as a whole, in long form; feature_values gives them their names.
-- @component The first component, for what is measured on its trials.
create or replace view recording_features as
with dynamics as (
    select recording_id, condition, condition || ' gfp' as qualifier, $features(gfp_recovery)
    from gfp_recovery
    union all
    select recording_id, condition, condition || ' ' || stage, $features(aodemr_stages)
    from aodemr_stages
    union all
    select recording_id, condition, concat_ws(' ', condition, band, stage), $features(ersp_bands)
    from ersp_bands
    semi join (
        select recording_id, scored_condition as condition from components where position = 1
    ) using (recording_id, condition)
    where is_primary_site
),
-- GFP spans all sites, so only too few trials void it. ERSP stands at the first component's site.
judged as (
    select
        dynamics.*,
        component,
        coalesce(
            thin.null_reason, case when source_table = 'ersp_bands' then failed.null_reason end
        ) as null_reason
    from dynamics
    join (select recording_id, component from components where position = 1) using (recording_id)
    left join thin_conditions as thin using (recording_id, component, condition)
    left join failed_measurements as failed using (recording_id, component)
),
wavelets as (
    select
        recording_id, qualifier, $features(wavelet_power), wavelet_features.component as span,
        first.component, coalesce(wavelet_features.null_reason, thin.null_reason) as null_reason
    from wavelet_features
    join (select recording_id, component from components where position = 1) as first
        using (recording_id)
    left join (
        select recording_id, condition, min(null_reason) as null_reason
        from thin_conditions
        where epoch_set = 'main'
        group by all
    ) as thin using (recording_id, condition)
),
others as (
    $qualified_features()
    union all
    select recording_id, condition, $features(behavior)
    from (
        from behavior
        where n_responses is not null
        qualify row_number() over (
            partition by recording_id, condition order by epoch_set <> 'main', epoch_set
        ) = 1
    )
    union all
    select recording_id, qualifier, source_table, source_column, value, text_value
    from background_history
    where is_final
    union all
    select recording_id, '', 'recording_qc', 'qc_status', null, qc_status from recording_qc
    union all
    select recording_id, '', 'recording_setups', 'setup', null, setup from recording_setups
)
select
    recording_id, qualifier, source_table, source_column,
    case when null_reason is null then value end as value, text_value,
    component, null_reason
from judged
union all
select
    recording_id, qualifier, source_table, source_column,
    case when null_reason is null then value end, text_value, component, null_reason
from wavelets
-- The baseline is the same for every span.
where span is null or source_column <> 'log_baseline_power'
union all
select *, null, null from others
union all
select recording_id, 'plugin', 'plugin_features', name, value, null, null, null_reason
from plugin_features;
