-- How fast a row of mean_spectra falls between two frequencies. Each end is the median of 5 Hz, so
-- that a spectral line does not move it.
create or replace macro fall_db_per_octave(levels_db, from_hz, to_hz) as
(list_median(levels_db[from_hz - 2:from_hz + 2]) - list_median(levels_db[to_hz - 2:to_hz + 2]))
    / log2(to_hz / from_hz);
