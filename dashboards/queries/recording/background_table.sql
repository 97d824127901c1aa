-- @title Background
-- @caption The ongoing EEG in the bipolar montage. The class is an estimate, not a clinical
-- @caption reading.
-- @empty It was not measured.
select
    recording_id,
    course as "Estimated class",
    format('{:.2f}', continuity_index) as "Continuity",
    format('{:.0f} µV', typical_amplitude_uv) as "Amplitude",
    format('{:.2f}', alpha_delta_ratio) as "Alpha/delta",
    format('{:.1f} Hz', peak_frequency_hz) as "Peak",
    format('{:.2f}', symmetry_index) as "Asymmetry",
    format('{:.0f} of {:.0f} s', usable_s, recorded_s) as "Usable",
    nullif(concat_ws(
        '; ', null_reason, 'left out: ' || left_out,
        case when montage <> 'standard' then in_words(montage) || ', ' || n_pairs || ' pairs' end
    ), '') as "Notes"
from background_eeg
join (select recording_id, course from courses) using (recording_id)
where recording_id in ($ids)
