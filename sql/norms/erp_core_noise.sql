-- Mean noise of healthy adults' averages: Table 4 of Kappenman et al. (2021), which gives no SDs.
-- One row per component, condition and filter.
-- @component One of ERP CORE's seven components.
-- @condition ERP CORE's condition, or the difference wave.
-- @role The wave's part in the difference: first, second or difference.
-- @is_lowpassed Whether the 20 Hz low-pass was applied.
-- @norm_baseline_sd_uv Published mean of the baseline SD.
-- @norm_window_sd_uv Published mean of the plus-minus SD in the measurement window.
create or replace table erp_core_noise as
select
    component,
    condition,
    role,
    is_lowpassed,
    baseline_uv::double as norm_baseline_sd_uv,
    window_uv::double as norm_window_sd_uv
from (values
    ('N170', 'faces', 'first', false, 0.937, 0.595),
    ('N170', 'faces', 'first', true, 0.824, 0.411),
    ('N170', 'cars', 'second', false, 0.799, 0.489),
    ('N170', 'cars', 'second', true, 0.677, 0.306),
    ('N170', 'difference', 'difference', false, 1.214, 0.833),
    ('N170', 'difference', 'difference', true, 1.044, 0.590),
    ('MMN', 'deviants', 'first', false, 0.811, 0.555),
    ('MMN', 'deviants', 'first', true, 0.743, 0.452),
    ('MMN', 'standards_after_standard', 'second', false, 0.664, 0.315),
    ('MMN', 'standards_after_standard', 'second', true, 0.639, 0.254),
    ('MMN', 'difference', 'difference', false, 0.684, 0.616),
    ('MMN', 'difference', 'difference', true, 0.577, 0.496),
    ('N2pc', 'contralateral', 'first', false, 0.500, 0.316),
    ('N2pc', 'contralateral', 'first', true, 0.417, 0.200),
    ('N2pc', 'ipsilateral', 'second', false, 0.542, 0.304),
    ('N2pc', 'ipsilateral', 'second', true, 0.449, 0.191),
    ('N2pc', 'difference', 'difference', false, 0.559, 0.410),
    ('N2pc', 'difference', 'difference', true, 0.446, 0.281),
    ('N400', 'unrelated', 'first', false, 1.505, 0.945),
    ('N400', 'unrelated', 'first', true, 1.394, 0.811),
    ('N400', 'related', 'second', false, 1.423, 1.051),
    ('N400', 'related', 'second', true, 1.311, 0.912),
    ('N400', 'difference', 'difference', false, 1.662, 1.414),
    ('N400', 'difference', 'difference', true, 1.468, 1.221),
    ('P3', 'rare', 'first', false, 1.570, 1.383),
    ('P3', 'rare', 'first', true, 1.415, 1.238),
    ('P3', 'frequent', 'second', false, 0.823, 0.689),
    ('P3', 'frequent', 'second', true, 0.750, 0.622),
    ('P3', 'difference', 'difference', false, 1.566, 1.516),
    ('P3', 'difference', 'difference', true, 1.378, 1.362),
    ('LRP', 'contralateral', 'first', false, 0.507, 0.378),
    ('LRP', 'contralateral', 'first', true, 0.420, 0.272),
    ('LRP', 'ipsilateral', 'second', false, 0.524, 0.387),
    ('LRP', 'ipsilateral', 'second', true, 0.439, 0.279),
    ('LRP', 'difference', 'difference', false, 0.388, 0.324),
    ('LRP', 'difference', 'difference', true, 0.291, 0.212),
    ('ERN', 'incorrect', 'first', false, 1.848, 2.250),
    ('ERN', 'incorrect', 'first', true, 1.625, 2.055),
    ('ERN', 'correct', 'second', false, 0.918, 0.375),
    ('ERN', 'correct', 'second', true, 0.884, 0.290),
    ('ERN', 'difference', 'difference', false, 1.909, 2.264),
    ('ERN', 'difference', 'difference', true, 1.662, 2.050)
) as published (component, condition, role, is_lowpassed, baseline_uv, window_uv);
