-- The features of each recording as a whole, in long form; feature_values gives them their names.
create or replace view recording_features as
with numbers as (
    select recording_id, condition || ' gfp' as qualifier, 'gfp_recovery' as source_table,
        source_column, value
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
    select recording_id, contrast, 'discrimination', source_column, value
    from discrimination
    unpivot include nulls (value for source_column in (p_value, auc, min_detectable_uv))
    union all
    select recording_id, condition || ' ' || stage, 'aodemr_stages', source_column, value
    from aodemr_stages
    unpivot include nulls (value for source_column in (mean_gfp_uv, corrected_gfp_uv))
    union all
    select recording_id, concat_ws(' ', condition, band, stage), 'ersp_bands', source_column, value
    from (
        select * from ersp_bands
        semi join (
            select recording_id, scored_condition as condition from components where position = 1
        ) using (recording_id, condition)
        where is_primary_site
    )
    unpivot include nulls (value for source_column in (power_db, ppc))
    union all
    select recording_id, condition, 'behavior', source_column, value
    from (select * from behavior where n_responses is not null)
    unpivot include nulls (value for source_column in (accuracy_pct, mean_rt_ms))
    qualify row_number() over (
        partition by recording_id, condition, source_column order by epoch_set <> 'main', epoch_set
    ) = 1
)
select recording_id, qualifier, source_table, source_column, value, null::varchar as text_value
from numbers
union all
select recording_id, contrast, 'discrimination', 'verdict', null, verdict
from discrimination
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
select recording_id, '', 'recording_qc', 'qc_status', null, qc_status
from recording_qc;
