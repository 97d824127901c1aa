-- All that gets local norms and session changes: scored_measures, and the features that are declared
-- as compared, such as those of the component `background`.
-- One row per recording, component and measure.
-- @measure A column name of erp_measures or of background_eeg.
-- @setup_id Only sessions with the same id are compared.
-- @norm_id Only measures with the same id share a norm.
create or replace view compared_measures as
select scored.*, task, setup_id, norm_id
from scored_measures as scored
join recording_setups using (recording_id)
union all by name
select
    recording_id, subject_id, session_id, paradigm, variant, task,
    case when source_table = 'background_eeg' then background_id else setup_id end as setup_id,
    case when source_table = 'background_eeg' then background_id else norm_id end as norm_id,
    qualifier as component, 'positive' as polarity, source_column as measure, value
from ($qualified_features(compared))
join recording_setups using (recording_id)
where value is not null;
