-- The recipe of the training sets that format 1's release saved, whose manifests hold none.
-- It is frozen, faults and all, so that those sets come out the same. Never edit it.

create table recordings ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "task" varchar, "status" varchar, "reason" varchar,
    "recorded_at" timestamptz, "recorded_local" timestamp, "last_run_lag_s" double,
    "ingested_at" timestamptz, "version" integer, "fingerprint" varchar, "settings_id" varchar,
    "algorithm_version" integer, "software" varchar, "source_files" varchar[],
    "paradigm_json" varchar, "is_simulated" boolean, "n_runs" integer, "n_scalp_channels" integer,
    "duration_s" double, "recorded_rate_hz" double, "rate_hz" double, "reference" varchar);
create table components ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "component" varchar, "position" integer, "epoch_set" varchar,
    "locked_to" varchar, "site" varchar, "window_start_ms" double, "window_end_ms" double,
    "polarity" varchar, "is_lateralized" boolean, "scored_condition" varchar,
    "first_condition" varchar, "second_condition" varchar, "erp_core_differences" varchar[],
    "max_rejected_share" double, "min_accuracy_pct" double, "min_kept_share" double);
create table epochs ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "epoch_set" varchar, "trial" integer, "run" integer, "block" integer,
    "condition" varchar, "onset_s" double, "is_lead_in" boolean, "is_accepted" boolean,
    "reject_reason" varchar, "rt_ms" double);
create table trial_counts ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "component" varchar, "condition" varchar, "n_presented" integer,
    "n_binned" integer, "n_accepted" integer, "n_required" integer);
create table behavior ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "epoch_set" varchar, "condition" varchar, "n_presented" integer,
    "n_responses" integer, "n_correct" integer, "n_errors" integer, "n_hits" integer,
    "n_false_alarms" integer, "accuracy_pct" double, "mean_rt_ms" double, "null_reason" varchar);
create table channels ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "channel" varchar, "original_label" varchar, "kind" varchar,
    "recorded_reference" varchar, "recorded_rate_hz" double, "is_used" boolean, "map_x" double,
    "map_y" double);
create table cleaning_decisions ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "step" varchar, "target" varchar, "action" varchar, "reason" varchar,
    "value" double);
create table alignment_blocks ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "block" integer, "run" integer, "is_aligned" boolean, "method" varchar,
    "audio_channel" varchar, "has_tone_times" boolean, "n_logged" integer, "n_logged_rare" integer,
    "n_matched" integer, "n_matched_rare" integer, "start_s" double, "offset_s" double,
    "drift_ppm" double, "clock_residual_ms" double, "median_residual_ms" double,
    "max_residual_ms" double, "null_reason" varchar);
create table erp_measures ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "component" varchar, "condition" varchar, "site" varchar,
    "is_primary_site" boolean, "n_trials" integer, "mean_amplitude_uv" double,
    "peak_amplitude_uv" double, "peak_latency_ms" double, "area_latency_ms" double,
    "interpolated_area_latency_ms" double, "onset_latency_ms" double, "is_local_peak" boolean,
    "is_peak_at_edge" boolean, "sme_uv" double, "peak_amplitude_sme_uv" double,
    "peak_latency_sme_ms" double, "area_latency_sme_ms" double, "onset_latency_sme_ms" double,
    "null_reason" varchar);
create table trial_amplitudes ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "component" varchar, "epoch_set" varchar, "trial" integer,
    "condition" varchar, "mean_amplitude_uv" double);
create table block_peaks ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "component" varchar, "block" integer, "condition" varchar,
    "peak_amplitude_uv" double, "peak_latency_ms" double);
create table noise_metrics ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "component" varchar, "condition" varchar, "site" varchar,
    "is_lowpassed" boolean, "baseline_sd_uv" double, "window_sd_uv" double, "null_reason" varchar);
create table detections ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "component" varchar, "condition" varchar, "site" varchar, "verdict" varchar,
    "method" varchar, "n_tested" integer, "effect_uv" double, "standard_error_uv" double,
    "degrees_of_freedom" double, "ci_low_uv" double, "ci_high_uv" double, "p_value" double,
    "p_adjusted" double, "min_detectable_uv" double, "null_reason" varchar);
create table gfp_recovery ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "condition" varchar, "n_trials" integer, "n_channels" integer,
    "p300_peak_ms" double, "p300_peak_gfp_uv" double, "threshold_uv" double, "recovery_ms" double,
    "has_recovered" boolean, "observed_ms" double, "noise_floor_recovery_ms" double,
    "noise_floor_has_recovered" boolean, "null_reason" varchar);
create table aodemr_stages ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "condition" varchar, "stage" varchar, "start_ms" double, "end_ms" double,
    "mean_gfp_uv" double, "peak_gfp_uv" double, "peak_ms" double, "gfp_share" double,
    "fz_amplitude_uv" double, "cz_amplitude_uv" double, "pz_amplitude_uv" double,
    "has_borrowed_boundaries" boolean, "overlaps_next_stimulus" boolean,
    "next_stimulus_share" double, "null_reason" varchar);
create table ersp_bands ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "condition" varchar, "site" varchar, "is_primary_site" boolean,
    "band" varchar, "stage" varchar, "n_trials" integer, "power_db" double, "itc" double,
    "null_reason" varchar);
create table recording_versions ("recording_id" varchar, "subject_id" varchar, "session_id" varchar,
    "paradigm" varchar, "version" integer, "is_current" boolean, "status" varchar, "reason" varchar,
    "fingerprint" varchar, "ingested_at" timestamptz);
create table subject_imports ("subject_id" varchar, "session_id" varchar, "attribute" varchar,
    "value" varchar, "is_outcome" boolean, "source" varchar, "is_automatic" boolean,
    "imported_at" timestamptz, "import_number" integer);
-- loaded
create or replace view bedside_blocks as with amplitudes as ( select recording_id, epochs.block,
    count(*) filter (epochs.condition = 'rare') as n_rare_epochs, count(*) filter (epochs.condition
    = 'standard') as n_standard_epochs, avg(trials.mean_amplitude_uv) filter (epochs.condition =
    'rare') as rare_uv, avg(trials.mean_amplitude_uv) filter (epochs.condition = 'standard') as
    standard_uv from epochs left join (select * from trial_amplitudes where component = 'P3') as
    trials using (recording_id, epoch_set, trial) where epochs.is_accepted and epochs.block is not
    null and epoch_set = 'main' group by all ) select recording_id, blocks.subject_id,
    blocks.session_id, blocks.paradigm, block, blocks.n_logged_rare, blocks.n_matched_rare,
    coalesce(amplitudes.n_rare_epochs, 0) as n_rare_epochs, coalesce(amplitudes.n_standard_epochs,
    0) as n_standard_epochs, amplitudes.rare_uv as rare_mean_amplitude_uv, amplitudes.rare_uv -
    amplitudes.standard_uv as difference_mean_amplitude_uv, peaks.peak_amplitude_uv,
    peaks.peak_latency_ms from alignment_blocks as blocks left join amplitudes using (recording_id,
    block) left join (select * from block_peaks where component = 'P3') as peaks using
    (recording_id, block);
create or replace view scored_measures as select measures.recording_id, measures.subject_id,
    measures.session_id, measures.paradigm, measures.component, components.polarity, unnest([
    'mean_amplitude_uv', 'peak_amplitude_uv', 'peak_latency_ms', 'area_latency_ms',
    'onset_latency_ms' ]) as measure, unnest([ mean_amplitude_uv, peak_amplitude_uv,
    peak_latency_ms, area_latency_ms, onset_latency_ms ]) as value, unnest([ sme_uv,
    peak_amplitude_sme_uv, peak_latency_sme_ms, area_latency_sme_ms, onset_latency_sme_ms ]) as sme
    from erp_measures as measures join components using (recording_id, component) where
    measures.is_primary_site and measures.condition = components.scored_condition and
    measures.mean_amplitude_uv is not null;
create or replace table erp_core_norms as select component, measure, norm_mean::double as norm_mean,
    norm_sd::double as norm_sd, norm_n, norm_d_z::double as norm_d_z from (values ('N170',
    'mean_amplitude_uv', -3.37, 2.71, 37, 1.24), ('N170', 'peak_amplitude_uv', -5.52, 3.32, 37,
    1.66), ('N170', 'peak_latency_ms', 131.44, 12.56, 37, null), ('N170', 'area_latency_ms', 131.84,
    8.58, 36, null), ('N170', 'onset_latency_ms', 95.76, 29.05, 37, null), ('MMN',
    'mean_amplitude_uv', -1.86, 1.22, 39, 1.52), ('MMN', 'peak_amplitude_uv', -3.46, 1.71, 39,
    2.02), ('MMN', 'peak_latency_ms', 187.60, 19.13, 39, null), ('MMN', 'area_latency_ms', 185.20,
    14.44, 39, null), ('MMN', 'onset_latency_ms', 146.94, 30.33, 39, null), ('N2pc',
    'mean_amplitude_uv', -1.14, 1.15, 35, 1.00), ('N2pc', 'peak_amplitude_uv', -1.86, 1.60, 35,
    1.16), ('N2pc', 'peak_latency_ms', 253.24, 18.51, 35, null), ('N2pc', 'area_latency_ms', 246.43,
    8.81, 35, null), ('N2pc', 'onset_latency_ms', 213.63, 30.85, 35, null), ('N400',
    'mean_amplitude_uv', -7.61, 3.27, 39, 2.33), ('N400', 'peak_amplitude_uv', -11.04, 4.65, 39,
    2.38), ('N400', 'peak_latency_ms', 370.09, 49.43, 39, null), ('N400', 'area_latency_ms', 387.72,
    17.85, 39, null), ('N400', 'onset_latency_ms', 284.86, 44.92, 39, null), ('P3',
    'mean_amplitude_uv', 6.29, 3.39, 34, 1.86), ('P3', 'peak_amplitude_uv', 10.15, 4.53, 34, 2.24),
    ('P3', 'peak_latency_ms', 408.89, 70.48, 34, null), ('P3', 'area_latency_ms', 436.47, 32.77, 34,
    null), ('P3', 'onset_latency_ms', 327.44, 61.98, 34, null), ('LRP', 'mean_amplitude_uv', -2.40,
    0.94, 37, 2.56), ('LRP', 'peak_amplitude_uv', -3.41, 1.15, 37, 2.97), ('LRP', 'peak_latency_ms',
    -49.94, 15.66, 37, null), ('LRP', 'area_latency_ms', -49.09, 9.72, 37, null), ('LRP',
    'onset_latency_ms', -96.50, 19.85, 37, null), ('ERN', 'mean_amplitude_uv', -9.26, 5.90, 36,
    1.57), ('ERN', 'peak_amplitude_uv', -13.86, 7.01, 36, 1.98), ('ERN', 'peak_latency_ms', 54.47,
    12.63, 36, null), ('ERN', 'area_latency_ms', 54.36, 9.99, 36, null), ('ERN', 'onset_latency_ms',
    2.50, 27.53, 36, null) ) as published (component, measure, norm_mean, norm_sd, norm_n,
    norm_d_z);
create or replace macro slug(name) as trim(regexp_replace(replace(lower(name), '+', ' plus '),
    '[^\p{L}\p{N}]+', '_', 'g'), '_');
create or replace macro cosine_integral(exponent, low, high) as list_sum([ [ node[2] * span[2] * (
    pow(cos(span[1] + span[2] * node[1]), exponent) + pow(cos(span[1] + span[2] * (1 - node[1])),
    exponent) ) for node in [ [0.002406390001489, 0.006170614899994], [0.012635722014345,
    0.014265694314467], [0.030862723998634, 0.022138719408710], [0.056792236497799,
    0.029649292457718], [0.089999007013049, 0.036673240705540], [0.129937904210723,
    0.043095080765977], [0.175953174031512, 0.048809326052057], [0.227289264305580,
    0.053722135057983], [0.283103246186977, 0.057752834026863], [0.342478660151918,
    0.060835236463902], [0.404440566263192, 0.062918728173414], [0.467971553568697,
    0.063969097673376] ]::double[][] ] for span in [[low, high - low]] ][1]);
create or replace macro departure(z, measure, polarity) as case when z is null then null when
    measure like '%latency%' then case when z > 0 then 'later' else 'earlier' end else case when (z
    > 0) = (polarity = 'positive') then 'larger' else 'smaller' end end;
create or replace table erp_core_components as select component, site, window_start_ms,
    window_end_ms, polarity, locked_to from (values ('N170', 'PO8', 110, 150, 'negative',
    'stimulus'), ('MMN', 'FCz', 125, 225, 'negative', 'stimulus'), ('N2pc', 'PO7/PO8', 200, 275,
    'negative', 'stimulus'), ('N400', 'CPz', 300, 500, 'negative', 'stimulus'), ('P3', 'Pz', 300,
    600, 'positive', 'stimulus'), ('LRP', 'C3/C4', -100, 0, 'negative', 'response'), ('ERN', 'FCz',
    0, 100, 'negative', 'response') ) as published (component, site, window_start_ms, window_end_ms,
    polarity, locked_to);
create or replace table erp_core_distributions as select component, measure, norm_values::double[]
    as norm_values from (values ('N170', 'mean_amplitude_uv', [ -10.867, -8.345, -7.619, -6.856,
    -5.730, -5.513, -5.145, -5.140, -5.025, -4.796, -4.759, -4.538, -4.411, -4.235, -3.986, -3.958,
    -3.838, -3.791, -3.692, -3.276, -3.155, -2.933, -2.874, -2.714, -2.514, -2.303, -1.848, -1.441,
    -1.024, -0.853, -0.706, -0.644, -0.304, 0.090, 0.517, 1.642, 2.041 ]), ('N170',
    'peak_latency_ms', [ 109.375, 109.375, 109.375, 113.281, 113.281, 117.188, 121.094, 125.000,
    125.000, 125.000, 125.000, 125.000, 125.000, 125.000, 128.906, 128.906, 128.906, 128.906,
    128.906, 128.906, 128.906, 132.812, 132.812, 132.812, 136.719, 136.719, 140.625, 144.531,
    148.438, 148.438, 148.438, 148.438, 148.438, 148.438, 148.438, 148.438, 148.438 ]), ('N170',
    'area_latency_ms', [ 113.281, 113.281, 125.000, 125.000, 125.000, 125.000, 125.000, 125.000,
    125.000, 125.000, 125.000, 125.000, 125.000, 125.000, 125.000, 125.000, 136.719, 136.719,
    136.719, 136.719, 136.719, 136.719, 136.719, 136.719, 136.719, 136.719, 136.719, 136.719,
    136.719, 136.719, 136.719, 136.719, 136.719, 148.438, 148.438, 148.438 ]), ('N2pc',
    'mean_amplitude_uv', [ -5.945, -2.923, -2.839, -2.505, -1.910, -1.740, -1.572, -1.569, -1.467,
    -1.412, -1.242, -1.209, -1.091, -1.088, -1.014, -0.954, -0.946, -0.940, -0.918, -0.905, -0.872,
    -0.868, -0.837, -0.828, -0.737, -0.692, -0.666, -0.382, -0.329, -0.299, -0.151, 0.018, 0.089,
    0.178, 0.690 ]), ('N2pc', 'peak_latency_ms', [ 207.031, 210.938, 222.656, 226.562, 230.469,
    234.375, 238.281, 238.281, 242.188, 246.094, 246.094, 246.094, 250.000, 250.000, 253.906,
    253.906, 253.906, 253.906, 253.906, 257.812, 261.719, 261.719, 261.719, 265.625, 269.531,
    269.531, 269.531, 273.438, 273.438, 273.438, 273.438, 273.438, 273.438, 273.438, 273.438 ]),
    ('N2pc', 'area_latency_ms', [ 226.562, 230.469, 230.469, 230.469, 230.469, 246.094, 246.094,
    246.094, 246.094, 246.094, 246.094, 246.094, 246.094, 246.094, 246.094, 246.094, 246.094,
    246.094, 246.094, 246.094, 246.094, 246.094, 246.094, 250.000, 250.000, 250.000, 250.000,
    250.000, 250.000, 250.000, 250.000, 250.000, 265.625, 265.625, 265.625 ]), ('P3',
    'mean_amplitude_uv', [ 0.720, 1.401, 2.090, 3.012, 3.300, 3.600, 3.692, 3.730, 3.988, 4.181,
    4.182, 4.313, 4.364, 4.512, 4.687, 5.116, 5.747, 6.299, 6.552, 6.587, 6.816, 7.421, 7.460,
    7.490, 7.650, 7.695, 9.030, 9.211, 9.368, 9.851, 10.101, 10.935, 11.048, 17.752 ]), ('P3',
    'peak_latency_ms', [ 300.781, 320.312, 320.312, 328.125, 332.031, 339.844, 339.844, 343.750,
    355.469, 359.375, 367.188, 378.906, 382.812, 382.812, 386.719, 390.625, 394.531, 406.250,
    406.250, 406.250, 414.062, 414.062, 417.969, 421.875, 437.500, 468.750, 472.656, 480.469,
    488.281, 488.281, 492.188, 519.531, 550.781, 593.750 ]), ('P3', 'area_latency_ms', [ 347.656,
    382.812, 402.344, 402.344, 406.250, 406.250, 406.250, 421.875, 421.875, 421.875, 421.875,
    421.875, 421.875, 425.781, 425.781, 441.406, 441.406, 441.406, 441.406, 441.406, 441.406,
    441.406, 445.312, 445.312, 445.312, 445.312, 460.938, 460.938, 464.844, 464.844, 480.469,
    480.469, 500.000, 519.531 ]) ) as published (component, measure, norm_values);
create or replace table erp_core_noise as select component, condition, role, is_lowpassed,
    baseline_uv::double as norm_baseline_sd_uv, window_uv::double as norm_window_sd_uv from (values
    ('N170', 'faces', 'first', false, 0.937, 0.595), ('N170', 'faces', 'first', true, 0.824, 0.411),
    ('N170', 'cars', 'second', false, 0.799, 0.489), ('N170', 'cars', 'second', true, 0.677, 0.306),
    ('N170', 'difference', 'difference', false, 1.214, 0.833), ('N170', 'difference', 'difference',
    true, 1.044, 0.590), ('MMN', 'deviants', 'first', false, 0.811, 0.555), ('MMN', 'deviants',
    'first', true, 0.743, 0.452), ('MMN', 'standards_after_standard', 'second', false, 0.664,
    0.315), ('MMN', 'standards_after_standard', 'second', true, 0.639, 0.254), ('MMN', 'difference',
    'difference', false, 0.684, 0.616), ('MMN', 'difference', 'difference', true, 0.577, 0.496),
    ('N2pc', 'contralateral', 'first', false, 0.500, 0.316), ('N2pc', 'contralateral', 'first',
    true, 0.417, 0.200), ('N2pc', 'ipsilateral', 'second', false, 0.542, 0.304), ('N2pc',
    'ipsilateral', 'second', true, 0.449, 0.191), ('N2pc', 'difference', 'difference', false, 0.559,
    0.410), ('N2pc', 'difference', 'difference', true, 0.446, 0.281), ('N400', 'unrelated', 'first',
    false, 1.505, 0.945), ('N400', 'unrelated', 'first', true, 1.394, 0.811), ('N400', 'related',
    'second', false, 1.423, 1.051), ('N400', 'related', 'second', true, 1.311, 0.912), ('N400',
    'difference', 'difference', false, 1.662, 1.414), ('N400', 'difference', 'difference', true,
    1.468, 1.221), ('P3', 'rare', 'first', false, 1.570, 1.383), ('P3', 'rare', 'first', true,
    1.415, 1.238), ('P3', 'frequent', 'second', false, 0.823, 0.689), ('P3', 'frequent', 'second',
    true, 0.750, 0.622), ('P3', 'difference', 'difference', false, 1.566, 1.516), ('P3',
    'difference', 'difference', true, 1.378, 1.362), ('LRP', 'contralateral', 'first', false, 0.507,
    0.378), ('LRP', 'contralateral', 'first', true, 0.420, 0.272), ('LRP', 'ipsilateral', 'second',
    false, 0.524, 0.387), ('LRP', 'ipsilateral', 'second', true, 0.439, 0.279), ('LRP',
    'difference', 'difference', false, 0.388, 0.324), ('LRP', 'difference', 'difference', true,
    0.291, 0.212), ('ERN', 'incorrect', 'first', false, 1.848, 2.250), ('ERN', 'incorrect', 'first',
    true, 1.625, 2.055), ('ERN', 'correct', 'second', false, 0.918, 0.375), ('ERN', 'correct',
    'second', true, 0.884, 0.290), ('ERN', 'difference', 'difference', false, 1.909, 2.264), ('ERN',
    'difference', 'difference', true, 1.662, 2.050) ) as published (component, condition, role,
    is_lowpassed, baseline_uv, window_uv);
create or replace view component_trials as select components.recording_id, components.subject_id,
    components.session_id, components.paradigm, components.component, sum(counts.n_binned)::integer
    as n_binned, sum(counts.n_accepted)::integer as n_accepted, (sum(counts.n_binned) -
    sum(counts.n_accepted)) / nullif(sum(counts.n_binned), 0) as rejected_share,
    avg(behavior.accuracy_pct) as accuracy_pct from components join trial_counts as counts using
    (recording_id, component) left join behavior using (recording_id, epoch_set, condition) group by
    all;
create or replace view subject_facts as with latest_per_source as ( select subject_id, session_id,
    attribute, value, source, is_automatic, import_number, bool_or(is_outcome) over (partition by
    attribute) as is_outcome from subject_imports qualify row_number() over ( partition by
    subject_id, session_id, attribute, source order by import_number desc ) = 1 ) select subject_id,
    session_id, attribute, value, is_outcome, source from latest_per_source where value is not null
    qualify row_number() over ( partition by subject_id, session_id, attribute order by
    is_automatic, import_number desc, source ) = 1;
create or replace view bedside_qc as with alignment as ( select recording_id, subject_id,
    session_id, paradigm, bool_or(method = 'log_only') as is_log_only, max(max_residual_ms) as
    max_residual_ms, sum(n_logged)::integer as n_logged, sum(n_matched)::integer as n_matched,
    sum(n_logged_rare)::integer as n_logged_rare, sum(n_matched_rare)::integer as n_matched_rare
    from alignment_blocks group by all ), blocks as ( select recording_id,
    sum(n_rare_epochs)::integer as n_rare_epochs, sum(n_rare_epochs + n_standard_epochs)::integer as
    n_accepted, stddev_samp(difference_mean_amplitude_uv) as block_sd_uv,
    stddev_samp(peak_amplitude_uv) as block_peak_sd_uv from bedside_blocks group by recording_id ),
    baselines as ( select recording_id, baseline_sd_uv from noise_metrics where component = 'P3' and
    condition = 'rare' and is_lowpassed ), effects as ( select recording_id, abs(mean_amplitude_uv)
    / nullif(sme_uv, 0) as snr from erp_measures where component = 'P3' and condition = 'difference'
    and is_primary_site ) select recording_id, subject_id, session_id, paradigm, is_log_only,
    max_residual_ms, max_residual_ms <= 50 as is_aligned_within_50_ms, n_logged, n_matched,
    n_logged_rare, n_matched_rare, n_rare_epochs, n_matched_rare = n_logged_rare as
    has_all_rare_tones, n_matched - n_accepted as n_rejected, baseline_sd_uv, baseline_sd_uv <= 5 as
    is_baseline_flat, snr, block_sd_uv, block_peak_sd_uv from alignment join blocks using
    (recording_id) left join baselines using (recording_id) left join effects using (recording_id);
create or replace macro student_t_cdf(t, df) as case when df >= 1 and t is not null then (t >
    0)::int - sign(sign(t) - 0.5) * exp(lgamma((greatest(df, 1) + 1) / 2) - lgamma(greatest(df, 1) /
    2)) / sqrt(pi()) * cosine_integral( df - 1, atan(abs(t) / sqrt(greatest(df, 1))), acos(exp(-30 /
    greatest(df - 1, 1e-3)) / sqrt(1 + pow(t, 2) / greatest(df, 1))) ) end;
create or replace view trial_findings as select recording_id, component, case when
    trials.rejected_share > components.max_rejected_share then 'fail' else 'warn' end as severity,
    'rejected_share' as rule, format( '{:.0f}% of trials were rejected (limit {:.0f}%)', 100 *
    trials.rejected_share, 100 * components.max_rejected_share ) as finding from component_trials as
    trials join components using (recording_id, component) where trials.rejected_share >
    least(components.max_rejected_share, 0.25) union all select recording_id, component, 'fail',
    'accuracy', format('accuracy is {:.1f}% (minimum {:.0f}%)', accuracy_pct, min_accuracy_pct) from
    component_trials as trials join components using (recording_id, component) where
    trials.accuracy_pct < components.min_accuracy_pct union all select recording_id, component,
    'fail', 'trials_left', format( 'only {} {} trials are left {}', counts.n_accepted,
    counts.condition, coalesce( '(minimum ' || counts.n_required || ')', 'of ' || counts.n_presented
    || ' presented' ) ) from trial_counts as counts join components using (recording_id, component)
    where counts.n_accepted < coalesce( counts.n_required, greatest( components.min_kept_share *
    counts.n_presented, (counts.condition in ( components.first_condition,
    components.second_condition, components.scored_condition ))::int ) );
create or replace view subject_attributes as select subject_id, session_id, attribute, value,
    try_cast(value as double) as numeric_value, source from subject_facts where not is_outcome and
    subject_id <> '';
create or replace macro single_case_percentile(z, n) as 100 * student_t_cdf(z / sqrt((n + 1) / n), n
    - 1);
create or replace view subjects as with control_group as ( select max(lower(value)) as name from
    subject_facts where subject_id = '' ), first_values as ( select subject_id, attribute,
    first(value order by session_id nulls first) as value from subject_attributes group by
    subject_id, attribute ), described as ( select subject_id, max(value) filter (attribute =
    'group') as subject_group, try_cast(max(value) filter (attribute = 'age') as double) as age,
    max(value) filter (attribute = 'sex') as sex, try_cast(max(value) filter (attribute =
    'injury_at') as timestamptz) as injury_at from first_values group by subject_id ), recorded as (
    select subject_id, count(*) filter (status = 'ok') as n_recordings from recordings group by
    subject_id ) select subject_id, described.subject_group, coalesce(
    lower(described.subject_group) = control_group.name, lower(described.subject_group) in
    ('control', 'controls'), false ) as is_control, described.age, described.sex,
    described.injury_at, coalesce(recorded.n_recordings, 0) as n_recordings from recorded full join
    described using (subject_id) cross join control_group;
create or replace view norm_matches as with matched as ( select components.recording_id,
    components.component, core.component as norm_component, components.erp_core_differences || case
    when coalesce(session_ages.numeric_value, subjects.age) not between 18 and 30.999 then
    ['age outside 18 to 30'] else [] end as differences from components join erp_core_components as
    core using (site, window_start_ms, window_end_ms, polarity, locked_to) join subjects using
    (subject_id) left join (select * from subject_attributes where attribute = 'age') as
    session_ages using (subject_id, session_id) where lower(components.component) =
    lower(core.component) and components.scored_condition = 'difference' ) select recording_id,
    component, norm_component, case when len(differences) = 0 then 'same_protocol' else 'indicative'
    end as comparability, nullif(array_to_string(differences, ', '), '') as differences from
    matched;
create or replace view recording_times as select recordings.recording_id, recordings.subject_id,
    recordings.session_id, recordings.paradigm, recordings.task, recordings.recorded_at,
    to_timestamp( coalesce(epoch(recordings.recorded_at), epoch(recordings.recorded_local) + 12 *
    3600) + case when recordings.last_run_lag_s > 3600 then recordings.last_run_lag_s else 0 end )
    as available_at, (epoch(recordings.recorded_at) - epoch(subjects.injury_at)) / 3600 as
    hours_since_injury from recordings join subjects using (subject_id) where recordings.status =
    'ok';
create or replace view noise_ratios as select noise.recording_id, noise.subject_id,
    noise.session_id, noise.paradigm, noise.component, noise.condition, noise.is_lowpassed,
    noise.baseline_sd_uv, noise.window_sd_uv, norms.norm_baseline_sd_uv, norms.norm_window_sd_uv,
    noise.baseline_sd_uv / norms.norm_baseline_sd_uv as baseline_ratio, noise.window_sd_uv /
    norms.norm_window_sd_uv as window_ratio, matches.comparability from noise_metrics as noise join
    components using (recording_id, component) join norm_matches as matches using (recording_id,
    component) join erp_core_noise as norms on norms.component = matches.norm_component and
    norms.is_lowpassed = noise.is_lowpassed and norms.role = case when noise.condition in
    (components.first_condition, 'contralateral') then 'first' when noise.condition in
    (components.second_condition, 'ipsilateral') then 'second' when noise.condition = 'difference'
    then 'difference' end where noise.baseline_sd_uv is not null;
create or replace view normative_scores as with standardised as ( select measures.*,
    norms.norm_mean, norms.norm_sd, norms.norm_n, matches.comparability, matches.differences,
    distributions.norm_values, (measures.value - norms.norm_mean) / norms.norm_sd as z_score from
    scored_measures as measures join norm_matches as matches using (recording_id, component) join
    erp_core_norms as norms on norms.component = matches.norm_component and norms.measure =
    measures.measure left join erp_core_distributions as distributions on distributions.component =
    norms.component and distributions.measure = norms.measure ), ranked as ( select *,
    single_case_percentile(-abs(z_score), norm_n) as tail from standardised ) select recording_id,
    subject_id, session_id, paradigm, component, measure, value, sme, norm_mean, norm_sd, norm_n,
    z_score, z_score - 1.96 * sme / norm_sd as z_low, z_score + 1.96 * sme / norm_sd as z_high,
    departure(z_score, measure, polarity) as direction, case when z_score > 0 then 100 - tail else
    tail end as percentile, tail / 50 as p_value, 100 * list_avg([ ((value - other > 0.0006)::int +
    (value - other > -0.0006)::int) / 2 for other in norm_values ]) as empirical_percentile,
    comparability, differences from ranked;
create or replace view signal_findings as with bad_channels as ( select recording_id, target as
    channel, action, reason from cleaning_decisions where step = 'channel' ), bad_shares as ( select
    recording_id, count(bad_channels.channel) as n_bad, count(*) as n_scalp,
    string_agg(bad_channels.channel, ', ' order by bad_channels.channel) as names from channels left
    join bad_channels using (recording_id, channel) where channels.kind = 'scalp' group by
    recording_id ), scored_noise as ( select recording_id, component, noise.baseline_sd_uv,
    noise.null_reason, ratios.window_ratio from noise_metrics as noise join components using
    (recording_id, component) left join (select * from noise_ratios where comparability =
    'same_protocol') as ratios using (recording_id, component, condition, is_lowpassed) where
    noise.is_lowpassed and noise.condition = components.scored_condition ) select recording_id,
    null::varchar as component, case when n_bad > 0.25 * n_scalp then 'fail' else 'warn' end as
    severity, 'bad_channels' as rule, format('{} of {} channels are bad: {}', n_bad, n_scalp, names)
    as finding from bad_shares where n_bad > 0 union all select recording_id, components.component,
    'fail', 'bad_site', format('{} is bad ({}), and the measure depends on it', channel,
    bad_channels.reason) from bad_channels join components using (recording_id) join recordings
    using (recording_id) where list_contains( regexp_split_to_array(components.site || '+' ||
    recordings.reference, '[+/]'), channel ) union all select recording_id, component, 'warn',
    'missing_site', null_reason from scored_noise where null_reason like '%not in the recording'
    union all select recording_id, component, case when baseline_sd_uv > 10 then 'fail' else 'warn'
    end, 'noise', case when baseline_sd_uv > 5 then
    format('the baseline of the average varies by {:.1f} µV', baseline_sd_uv) else
    format('noise is {:.1f} times ERP CORE''s', window_ratio) end from scored_noise where
    baseline_sd_uv > 5 or window_ratio > 3 union all select recording_id, null, 'warn',
    'mixed_references', 'channels were recorded against different references (' ||
    string_agg(distinct recorded_reference, ', ' order by recorded_reference) ||
    '), which distorts GFP and lateralized waves' from channels where is_used group by recording_id
    having count(distinct lower(recorded_reference)) > 1 union all select recording_id, null,
    'warn', 'dropout', format('{:.0f} s of signal were flat or NaN', value) from cleaning_decisions
    where step = 'dropout';
create or replace table qc_findings as with findings as ( select recording_id, component, severity,
    rule, finding from trial_findings union all select recording_id, component, severity, rule,
    finding from signal_findings union all select recording_id, null, 'fail', status, reason from
    recordings where status <> 'ok' union all select recording_id, null, 'warn', 'stale',
    'its latest files failed, so an earlier version is shown: ' || reason from recording_versions
    qualify version = max(version) over (partition by recording_id) and not is_current union all
    select recording_id, null, 'warn', 'log_only',
    'tones were placed from the log alone, and their timing is unverified' from bedside_qc where
    is_log_only union all select recording_id, null, 'warn', 'alignment',
    format('tones lie up to {:.0f} ms from their expected times', max_residual_ms) from bedside_qc
    where not is_aligned_within_50_ms union all select recording_id, null, 'warn',
    'unmatched_tones', format('only {} of {} logged tones were placed', n_matched, n_logged) from
    bedside_qc where n_matched < 0.9 * n_logged ) select recording_id, recordings.subject_id,
    recordings.session_id, recordings.paradigm, findings.component, findings.severity,
    findings.rule, findings.finding from findings join recordings using (recording_id);
create or replace view excluded_components as select distinct components.recording_id,
    components.subject_id, components.session_id, components.paradigm, components.component from
    components join qc_findings as findings using (recording_id) where findings.severity = 'fail'
    and coalesce(findings.component, components.component) = components.component;
create or replace view recording_qc as with merged as ( select recording_id, severity,
    coalesce(string_agg(component, ', ' order by component) || ': ', '') || finding as finding from
    qc_findings group by recording_id, severity, qc_findings.finding ), verdicts as ( select
    recording_id, min(severity) as qc_status, string_agg(finding, '; ' order by severity, finding)
    as reasons from merged group by recording_id ), exclusions as ( select recording_id,
    list(component order by component) as excluded_components from excluded_components group by
    recording_id ) select recording_id, recordings.subject_id, recordings.session_id,
    recordings.paradigm, coalesce(verdicts.qc_status, 'pass') as qc_status, verdicts.reasons,
    coalesce(exclusions.excluded_components, []) as excluded_components from recordings left join
    verdicts using (recording_id) left join exclusions using (recording_id);
create or replace view local_normative_scores as with measures as ( select scored.*,
    recordings.task, recordings.settings_id, recordings.recorded_at from scored_measures as scored
    join recordings using (recording_id) ), controls as ( select settings_id, task, component,
    measure, subject_id, value from measures anti join excluded_components using (recording_id,
    component) semi join (select subject_id from subjects where is_control) using (subject_id) where
    value is not null qualify row_number() over ( partition by settings_id, task, component,
    measure, subject_id order by recorded_at, session_id ) = 1 ), totals as ( select settings_id,
    task, component, measure, count(*) as n, avg(value order by value) as mean, var_pop(value order
    by value) * count(*) as squares from controls group by all ), referenced as ( select measures.*,
    totals.n - (own.value is not null)::int as norm_n, totals.mean - coalesce((own.value -
    totals.mean) / norm_n, 0) as norm_mean, sqrt(greatest( totals.squares - coalesce(pow(own.value -
    totals.mean, 2) * totals.n / norm_n, 0), 0 ) / (norm_n - 1)) as norm_sd, case when norm_sd >
    1e-4 then (measures.value - norm_mean) / norm_sd end as z_score from measures join totals using
    (settings_id, task, component, measure) left join controls as own using (settings_id, task,
    component, measure, subject_id) where totals.n - (own.value is not null)::int >= 3 ), ranked as
    ( select *, single_case_percentile(-abs(z_score), norm_n) as tail from referenced ) select
    recording_id, subject_id, session_id, paradigm, component, measure, value, sme, norm_mean,
    norm_sd, norm_n, z_score, z_score - 1.96 * sme / nullif(norm_sd, 0) as z_low, z_score + 1.96 *
    sme / nullif(norm_sd, 0) as z_high, departure(z_score, measure, polarity) as direction, case
    when z_score > 0 then 100 - tail else tail end as percentile, tail / 50 as p_value from ranked;
create or replace view recording_features as with numbers as ( select recording_id, condition ||
    ' gfp' as qualifier, 'gfp_recovery' as source_table, source_column, value from ( select *
    replace ( has_recovered::double as has_recovered, noise_floor_has_recovered::double as
    noise_floor_has_recovered ) from gfp_recovery ) unpivot include nulls (value for source_column
    in ( p300_peak_ms, recovery_ms, has_recovered, observed_ms, noise_floor_recovery_ms,
    noise_floor_has_recovered )) union all select recording_id, condition || ' ' || stage,
    'aodemr_stages', 'mean_gfp_uv', mean_gfp_uv from aodemr_stages union all select recording_id,
    concat_ws(' ', condition, band, stage), 'ersp_bands', 'power_db', power_db from ersp_bands semi
    join ( select recording_id, scored_condition as condition from components where position = 1 )
    using (recording_id, condition) where is_primary_site union all select recording_id, condition,
    'behavior', source_column, value from (select * from behavior where n_responses is not null)
    unpivot include nulls (value for source_column in (accuracy_pct, mean_rt_ms)) qualify
    row_number() over ( partition by recording_id, condition, source_column order by epoch_set <>
    'main', epoch_set ) = 1 ) select recording_id, qualifier, source_table, source_column, value,
    null::varchar as text_value from numbers union all select recording_id, '', 'recording_qc',
    'qc_status', null, qc_status from recording_qc;
create or replace view component_features as with primary_measures as ( select measures.*, condition
    = components.scored_condition as is_scored from erp_measures as measures join components using
    (recording_id, component) where measures.is_primary_site ), numbers as ( select recording_id,
    component as qualifier, 'erp_measures' as source_table, source_column, value from (select * from
    primary_measures where is_scored) unpivot include nulls (value for source_column in (
    mean_amplitude_uv, sme_uv, peak_amplitude_uv, peak_amplitude_sme_uv, peak_latency_ms,
    peak_latency_sme_ms, area_latency_ms, area_latency_sme_ms, onset_latency_ms,
    onset_latency_sme_ms )) union all select recording_id, component || ' ' || condition,
    'erp_measures', 'mean_amplitude_uv', mean_amplitude_uv from primary_measures where not is_scored
    union all select recording_id, component || ' ' || condition, 'trial_counts', 'n_accepted',
    n_accepted from trial_counts union all select recording_id, component, 'detections',
    'p_adjusted', p_adjusted from detections union all select recording_id, component,
    'normative_scores', source_column, feature_value from (select * from normative_scores where
    measure = 'mean_amplitude_uv') unpivot include nulls (feature_value for source_column in
    (z_score, percentile)) union all select recording_id, component || ' local',
    'local_normative_scores', 'z_score', z_score from local_normative_scores where measure =
    'mean_amplitude_uv' ) select recording_id, qualifier, source_table, source_column, value,
    null::varchar as text_value from numbers union all select recording_id, component, 'detections',
    'verdict', null, verdict from detections union all select recording_id, component,
    'normative_scores', 'comparability', null, comparability from norm_matches;
create or replace table feature_values as with features as ( select * from component_features union
    all select * from recording_features ), prefixed as ( select recording_id, subject_id,
    session_id, paradigm, task, slug(paradigm) || case when ends_with('_' || slug(paradigm), '_' ||
    slug(task)) then '' else '_' || slug(task) end as prefix from recordings where status = 'ok' )
    select recording_id, prefixed.subject_id, prefixed.session_id, prefixed.paradigm, prefixed.task,
    prefixed.prefix || '__' || slug(features.qualifier || ' ' || features.source_column) as feature,
    features.value, features.text_value, features.qualifier, features.source_table,
    features.source_column from features join prefixed using (recording_id);
create or replace macro point_in_time(label_table, wanted_features, qc_statuses, max_age_days) as
    table select labels.row_index, times.recording_id, times.session_id, times.recorded_at,
    times.available_at from query_table(label_table) as labels join recording_times as times using
    (subject_id) join recording_qc as qc using (recording_id) semi join ( select recording_id from
    feature_values where feature in (select unnest(wanted_features)) ) using (recording_id) where
    times.available_at <= labels.as_of and list_contains(qc_statuses, qc.qc_status) and coalesce(
    epoch(labels.as_of) - epoch(coalesce(times.recorded_at, times.available_at)) <= 86400 *
    max_age_days::double, true ) qualify row_number() over ( partition by labels.row_index,
    times.paradigm, times.task order by times.available_at desc, times.session_id desc ) = 1;
-- known
create temp view known_features as
select feature, count(text_value) > 0 as is_text, true as is_default from feature_values
group by feature;
-- matched
create temp table matches as
from point_in_time(
    'labels', (select features from options), (select qc_statuses from options),
    (select max_age_days from options)
);
create temp view cells as
select row_index, feature, value, text_value, null::varchar as reason
from matches join feature_values using (recording_id);
create temp view mixed_setups as select '' as feature, [''] as setups where false;
