-- @title Who and what was measured
-- @caption Times are in ms. The last two columns are ERP CORE's, where it has the same wave.
select
    cohort_id,
    component as "Component",
    n_subjects as "People",
    n_excluded as "Excluded",
    site as "Site",
    locked_to as "Locked to",
    format('{:g} to {:g}', epoch_start_ms, epoch_end_ms) as "Epoch",
    format('{:g} to {:g}', baseline_start_ms, baseline_end_ms) as "Baseline",
    format('{:g} to {:g}', window_start_ms, window_end_ms) as "Window",
    erp_core_n as "Published N",
    format('{:.0f} to {:.0f}', erp_core_start_ms, erp_core_end_ms) as "Published significant span"
from cohort_definitions
where paradigm = $paradigm
order by position, component, cohort_id
