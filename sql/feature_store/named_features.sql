-- What feature_values is filled from.
-- @feature The feature's name, which is also its column in feature_matrix.
create or replace view named_features as
select
    recording_id, subject_id, session_id, paradigm, task,
    feature_name(feature_prefix, qualifier, source_column) as feature,
    value, text_value, qualifier, source_table, source_column, component, null_reason, variant
from (from component_features union all from recording_features)
join recording_setups using (recording_id);
