-- The features of each recording as a whole, in long form; feature_values gives them their names.
-- @component The first component, for what is measured on its trials.
create or replace view recording_features as
with dynamics as (
    select recording_id, condition, condition || ' gfp' as qualifier,
        'gfp_recovery' as source_table, source_column, value
    from (
        select * replace (
            has_recovered::double as has_recovered,
            noise_floor_has_recovered::double as noise_floor_has_recovered
        )
        from gfp_recovery
    )
    unpivot include nulls (value for source_column in (
        p300_peak_ms, recovery_ms, has_recovered, observed_ms, noise_floor_recovery_ms,
        noise_floor_has_recovered
    ))
    union all
    select recording_id, condition, condition || ' ' || stage, 'aodemr_stages', source_column, value
    from aodemr_stages
    unpivot include nulls (value for source_column in (mean_gfp_uv, corrected_gfp_uv))
    union all
    select recording_id, condition, concat_ws(' ', condition, band, stage), 'ersp_bands',
        source_column, value
    from (
        select * from ersp_bands
        semi join (
            select recording_id, scored_condition as condition from components where position = 1
        ) using (recording_id, condition)
        where is_primary_site
    )
    unpivot include nulls (value for source_column in (power_db, ppc))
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
others as (
    select recording_id, contrast as qualifier, 'discrimination' as source_table, source_column,
        value, null::varchar as text_value
    from discrimination
    unpivot include nulls (value for source_column in (p_value, auc, min_detectable_uv))
    union all
    select recording_id, contrast, 'discrimination', 'verdict', null, verdict from discrimination
    union all
    select recording_id, condition, 'behavior', source_column, value, null
    from (select * from behavior where n_responses is not null)
    unpivot include nulls (value for source_column in (accuracy_pct, mean_rt_ms))
    qualify row_number() over (
        partition by recording_id, condition, source_column order by epoch_set <> 'main', epoch_set
    ) = 1
    union all
    select recording_id, 'background', source_table, source_column, value, text_value
    from background_values
    where source_table = 'background_eeg'
    union all
    select recording_id, 'background', 'background_eeg', 'montage', null, montage
    from background_eeg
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
    case when null_reason is null then value end as value, null::varchar as text_value,
    component, null_reason
from judged
union all
select *, null, null from others
union all
select recording_id, 'plugin', 'plugin_features', name, value, null, null, null_reason
from plugin_features;
