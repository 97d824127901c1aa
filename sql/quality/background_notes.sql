-- What a reader of the background's estimated patterns and class should know besides.
-- One row per recording and note.
create or replace view background_notes as
with shares as (
    select
        recording_id,
        unnest(['heart_artifact', 'blink_train', 'possible_heart', 'possible_machine']) as rule,
        unnest([heart_artifact_share, blink_train_share, possible_heart_share, possible_machine_share])
            as share,
        unnest([
            'the heartbeat shows in the EEG, and the ECG was used to keep it out of patterns and class',
            'a regular train by the eyes was taken for blinks, and not counted as discharges',
            'the discharges could be the heart or a pacemaker, and no ECG channel could tell',
            'the pattern keeps so steady a rate that it could be a ventilator, a pacemaker or a pulse'
        ]) as words
    from background_eeg
)
select
    recording_id, rule, format('for {:.0f}% of the time, {}', ceil(round(100 * share, 6)), words) as finding
from shares
where share > 0

union all
select recording_id, 'sides_differ', replace(
    format('the sides differ: the left is {} and the right is {}', left_continuity_class, right_continuity_class),
    '_', ' '
)
from background_eeg
where left_continuity_class <> right_continuity_class;
