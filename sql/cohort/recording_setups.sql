-- What makes a usable recording's numbers comparable with another's. One row per recording.
-- @actual_reference The reference that the numbers really have.
-- @setup The reference, rate and settings in words. Values made under two setups are not comparable.
-- @setup_id The same as a key, with the task and the variant. Cohorts and changes keep to one.
-- @background_id The same kind of key for the background, which no reference or rate affects.
-- @feature_prefix How the names of the recording's features begin.
-- @norm_id The key of its local norms: setup_id, but rates from 250 to 256 Hz count as 256.
create or replace table recording_setups as
with labelled as (
    select recording_id, min(recorded_reference) as labelled_reference
    from channels
    where is_used
    group by recording_id
),
resolved as (
    select
        recordings.* exclude (actual_reference),
        montage,
        n_pairs,
        -- Algorithm version 1 stored only the reference that was asked for, and the labels'.
        coalesce(
            actual_reference,
            nullif(reference, 'recorded'),
            case when regexp_full_match(labelled_reference, '[A-Z][A-Za-z]{0,2}(z|\d+)')
                then labelled_reference
            end,
            'unknown'
        ) as own_reference,
        -- A reference that the settings already fix adds nothing, so such cohorts keep their ids.
        concat_ws(
            '/', md5(task), case when reference = 'recorded' then nullif(own_reference, 'unknown') end,
            'variant ' || recordings.variant
        ) as task_key
    from recordings
    left join labelled using (recording_id)
    left join background_eeg using (recording_id)
    where status = 'ok'
)
select
    recording_id,
    subject_id,
    session_id,
    paradigm,
    task,
    own_reference as actual_reference,
    concat_ws(
        ', ',
        case
            when kind = 'background' then coalesce(n_pairs || ' pairs ' || montage, 'no montage')
            else 'reference ' || own_reference || format(', {:g} Hz', rate_hz)
        end,
        'settings ' || settings_id
    ) as setup,
    concat_ws('/', settings_id, rate_hz, task_key) as setup_id,
    concat_ws('/', settings_id, md5(task), montage, n_pairs, 'variant ' || variant) as background_id,
    coalesce('variant_' || slug(variant) || '__', '') || slug(paradigm) || case
        when ends_with('_' || slug(paradigm), '_' || slug(task)) then ''
        else '_' || slug(task)
    end as feature_prefix,
    variant,
    -- Measures barely differ between these rates, but waves cannot be averaged sample by sample.
    concat_ws('/', settings_id, case when rate_hz between 250 and 256 then 256 else rate_hz end, task_key)
        as norm_id
from resolved;
