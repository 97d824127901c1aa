-- Spectra that fall off like a low-pass filter that the file does not state. One row per finding.
-- Slow waves, spikes and a sedative's beta can fall steeply too, but they level off on the background
-- or the amplifier's noise. Filtered EEG goes on falling, or ends below any amplifier's noise.
-- It is only a note: it is judged on the whole recording, so it must not change a QC status.
create or replace view lowpass_findings as
with falls as (
    select
        recording_id,
        fall_db_per_octave(density_db, 15, 25) as beta_fall,
        fall_db_per_octave(density_db, 30, 42) as gamma_fall,
        fall_db_per_octave(density_db, 30, 36) as low_gamma_fall,
        fall_db_per_octave(density_db, 36, 42) as high_gamma_fall,
        list_median(density_db[40:44]) < -30 as is_below_noise
    from mean_spectra
    -- A shorter spectrum ends at a limit that the file states.
    where len(density_db) = 45
),
judged as (
    select recording_id, case
        when is_below_noise and beta_fall >= greatest(gamma_fall, 20) then (15, 25, beta_fall)
        when low_gamma_fall >= 60 then (30, 36, low_gamma_fall)
        when high_gamma_fall < low_gamma_fall - 4 and not is_below_noise then null
        when gamma_fall >= 20 or gamma_fall >= greatest(beta_fall + 10, 15) then (30, 42, gamma_fall)
    end::struct(from_hz int, to_hz int, size double) as fall
    from falls
)
select
    recording_id, 'note' as severity, 'undeclared_lowpass' as rule,
    format(
        'the spectrum falls by {:.0f} dB an octave from {} to {} Hz, as under a low-pass filter that '
        || 'the file does not state; fast power, spectral edge and entropy would then be too low',
        fall.size, fall.from_hz, fall.to_hz
    ) as finding
from judged
where fall is not null;
