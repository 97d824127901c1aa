-- @title Provenance
-- @caption The full settings are in recordings.paradigm_json.
with facts as (
    select
        recording_id,
        array_to_string(source_files[:3], ', ')
            || coalesce(' and ' || nullif(greatest(len(source_files) - 3, 0), 0) || ' more', '')
            as "Files",
        format(
            '{:.0f} s in {}, {} at {:g} Hz, reference {}',
            duration_s, counted(n_runs, 'run'), counted(n_scalp_channels, 'scalp channel'), rate_hz,
            coalesce(actual_reference, reference)
        ) as "Signal",
        paradigm || ', settings ' || settings_id as "Paradigm",
        version || strftime(ingested_at, ', ingested %Y-%m-%d %H:%M UTC') as "Version",
        software || '; algorithms ' || algorithm_version as "Software",
        fingerprint as "Fingerprint"
    from recordings
    where recording_id in ($ids)
)
from facts unpivot ("Value" for "Item" in (columns(* exclude (recording_id))))
