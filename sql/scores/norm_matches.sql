-- The components that can be set beside ERP CORE's: a difference wave of the same name, site,
-- window and polarity. One row per recording and such component.
-- @norm_component ERP CORE's spelling of the component.
-- @comparability same_protocol, or indicative if anything is listed in differences.
-- @differences What differs from ERP CORE's procedure or sample.
-- @norm_age_min The youngest age in the norm.
-- @norm_age_max The oldest.
-- @is_outside_norm_ages Whether the person is younger or older than that; NULL if their age is unknown.
create or replace view norm_matches as
with matched as (
    select
        components.recording_id,
        components.component,
        core.component as norm_component,
        age,
        floor(age) not between 18 and 30 as is_outside_norm_ages,
        components.erp_core_differences
            || case when is_outside_norm_ages then ['age outside 18 to 30'] else [] end as differences
    from components
    join erp_core_components as core
        using (site, window_start_ms, window_end_ms, polarity, locked_to)
    join recording_ages using (recording_id)
    where lower(components.component) = lower(core.component)
        and components.scored_condition = 'difference'
)
select
    recording_id,
    component,
    norm_component,
    case when len(differences) = 0 then 'same_protocol' else 'indicative' end as comparability,
    nullif(array_to_string(differences, ', '), '') as differences,
    age,
    18::double as norm_age_min,
    30::double as norm_age_max,
    is_outside_norm_ages
from matched;
