-- The measures of background_eeg, background_so_far and background_trends in long form.
-- @source_table The table that holds the value.
-- @source_column The column that holds it.
-- @value The value, if it is a number.
-- @text_value The value, if it is text.
create or replace view background_values as
with summaries as (
    select *, 'background_eeg' as source_table from background_eeg
    union all by name
    select *, 'background_so_far' as source_table from background_so_far
    union all by name
    select *, 'background_trends' as source_table from background_trends
)
select recording_id, source_table, end_s, source_column, value, null::varchar as text_value
from summaries
unpivot include nulls (value for source_column in (
    continuity_index, burst_suppression_amplitude_ratio, typical_amplitude_uv,
    delta_power_db, theta_power_db, alpha_power_db, beta_power_db, gamma_power_db,
    delta_relative_power, theta_relative_power, alpha_relative_power, beta_relative_power,
    gamma_relative_power, alpha_delta_ratio, spectral_edge_hz, spectral_entropy, spectral_slope,
    peak_frequency_hz, symmetry_index, left_over_right_db, theta_permutation_entropy, theta_wsmi,
    usable_s
))
union all
select recording_id, source_table, end_s, 'estimated_continuity_class', null,
    estimated_continuity_class
from summaries;
