-- Difference-wave measures of healthy adults aged 18 to 30: Table 3 of Kappenman, Farrens, Zhang,
-- Stewart and Luck (2021), NeuroImage 225, 117465. One row per component and measure.
-- One N170 area latency was undefined, hence its 36.
-- @component One of ERP CORE's seven components.
-- @measure A column name of erp_measures.
-- @norm_mean Mean of the reference group, in the measure's unit.
-- @norm_sd SD of the reference group.
-- @norm_n People in the reference group.
-- @norm_d_z Published effect size against zero, for amplitudes.
create or replace table erp_core_norms as
select
    component,
    measure,
    norm_mean::double as norm_mean,
    norm_sd::double as norm_sd,
    norm_n,
    norm_d_z::double as norm_d_z
from (values
    ('N170', 'mean_amplitude_uv', -3.37, 2.71, 37, 1.24),
    ('N170', 'peak_amplitude_uv', -5.52, 3.32, 37, 1.66),
    ('N170', 'peak_latency_ms', 131.44, 12.56, 37, null),
    ('N170', 'area_latency_ms', 131.84, 8.58, 36, null),
    ('N170', 'onset_latency_ms', 95.76, 29.05, 37, null),
    ('MMN', 'mean_amplitude_uv', -1.86, 1.22, 39, 1.52),
    ('MMN', 'peak_amplitude_uv', -3.46, 1.71, 39, 2.02),
    ('MMN', 'peak_latency_ms', 187.60, 19.13, 39, null),
    ('MMN', 'area_latency_ms', 185.20, 14.44, 39, null),
    ('MMN', 'onset_latency_ms', 146.94, 30.33, 39, null),
    ('N2pc', 'mean_amplitude_uv', -1.14, 1.15, 35, 1.00),
    ('N2pc', 'peak_amplitude_uv', -1.86, 1.60, 35, 1.16),
    ('N2pc', 'peak_latency_ms', 253.24, 18.51, 35, null),
    ('N2pc', 'area_latency_ms', 246.43, 8.81, 35, null),
    ('N2pc', 'onset_latency_ms', 213.63, 30.85, 35, null),
    ('N400', 'mean_amplitude_uv', -7.61, 3.27, 39, 2.33),
    ('N400', 'peak_amplitude_uv', -11.04, 4.65, 39, 2.38),
    ('N400', 'peak_latency_ms', 370.09, 49.43, 39, null),
    ('N400', 'area_latency_ms', 387.72, 17.85, 39, null),
    ('N400', 'onset_latency_ms', 284.86, 44.92, 39, null),
    ('P3', 'mean_amplitude_uv', 6.29, 3.39, 34, 1.86),
    ('P3', 'peak_amplitude_uv', 10.15, 4.53, 34, 2.24),
    ('P3', 'peak_latency_ms', 408.89, 70.48, 34, null),
    ('P3', 'area_latency_ms', 436.47, 32.77, 34, null),
    ('P3', 'onset_latency_ms', 327.44, 61.98, 34, null),
    ('LRP', 'mean_amplitude_uv', -2.40, 0.94, 37, 2.56),
    ('LRP', 'peak_amplitude_uv', -3.41, 1.15, 37, 2.97),
    ('LRP', 'peak_latency_ms', -49.94, 15.66, 37, null),
    ('LRP', 'area_latency_ms', -49.09, 9.72, 37, null),
    ('LRP', 'onset_latency_ms', -96.50, 19.85, 37, null),
    ('ERN', 'mean_amplitude_uv', -9.26, 5.90, 36, 1.57),
    ('ERN', 'peak_amplitude_uv', -13.86, 7.01, 36, 1.98),
    ('ERN', 'peak_latency_ms', 54.47, 12.63, 36, null),
    ('ERN', 'area_latency_ms', 54.36, 9.99, 36, null),
    ('ERN', 'onset_latency_ms', 2.50, 27.53, 36, null)
) as published (component, measure, norm_mean, norm_sd, norm_n, norm_d_z);
