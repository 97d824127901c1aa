"""The sources' tables and checks, on a few rows."""

import numpy as np
import pytest

from features.paradigms.resolve import builtin, builtin_names

TIMES_MS = np.arange(0, 700, 4)


def hump(uv, at_ms, sd_ms):
    return uv * np.exp(-0.5 * ((TIMES_MS - at_ms) / sd_ms) ** 2)


def add_bedside(scratch, wave, sem_uv=0.5, **measures):
    peak = {"peak_amplitude_uv": wave.max(), "peak_latency_ms": int(TIMES_MS[wave.argmax()])}
    scratch.recording("a", site="Pz", is_local_peak=True, **peak, **measures)
    scratch.add("alignment_blocks", "a", {"block": 1})
    scratch.add("detections", "a", {"component": "P3", "verdict": "detected"})
    row = {"component": "P3", "condition": "difference", "is_primary_site": True, "start_ms": 0}
    samples = {"amplitude_uv": wave.tolist(), "lowpassed_uv": wave.tolist(), "rate_hz": 250}
    scratch.add("waveforms", "a", row | samples | {"sem_uv": [sem_uv] * len(wave)})


@pytest.mark.parametrize(
    ("wave", "sem_uv", "flags"),
    [
        (hump(10, 450, 120) + 1.2 * np.sin(TIMES_MS / 7), 0.5, []),
        (hump(11, 360, 35) + hump(8, 520, 35), 1, ["multiple_peaks"]),
        (hump(8, 360, 35) + hump(11, 520, 35), 1, ["multiple_peaks"]),
        (hump(11, 360, 35) + hump(4, 520, 35), 1, []),
        (hump(2, 360, 35) + hump(1.5, 520, 35), 1, []),
    ],
    ids=["ripples", "second after", "second before", "small second", "within the noise"],
)
def test_a_second_peak_must_stand_apart(scratch, wave, sem_uv, flags):
    add_bedside(scratch, wave, sem_uv)
    assert scratch.sql("select red_flags from bedside_flags").row(0) == (flags,)


def test_the_plans_range_is_held_against_the_rare_tones_peak(scratch):
    add_bedside(scratch, hump(5, 400, 40), mean_amplitude_uv=1.7)
    rare = {"component": "P3", "condition": "rare", "is_primary_site": True}
    scratch.add("erp_measures", "a", rare | {"peak_amplitude_uv": 6, "peak_latency_ms": 550})
    columns = "meets_amplitude, meets_rare_peak, meets_latency, meets_rare_peak_latency"
    assert scratch.sql(f"select {columns} from bedside_expectations").row(0) == (
        False,
        True,
        True,
        False,
    )


def test_table_1_agrees_with_the_built_in_paradigms_and_the_norms(scratch):
    cores = [builtin(name) for name in builtin_names() if name.startswith("core-")]
    epochs = {name: core.epoch_set(name).epochs for core in cores for name in core.components}
    published = scratch.sql(
        "select component, epoch_start_ms, epoch_end_ms, baseline_start_ms, baseline_end_ms"
        " from erp_core_components join erp_core_norms using (component)"
        " where measure = 'mean_amplitude_uv' and n_subjects = norm_n"
    )
    assert set(published.rows()) == {(k, *v.window_ms, *v.baseline_ms) for k, v in epochs.items()}


def test_excluded_people_are_counted_apart_and_leave_the_eyes_average(scratch):
    for subject, rt_ms, eye_uv in (("a", 300, 1), ("b", 400, 3), ("noisy", 800, 50)):
        scratch.recording(subject, site="Pz")
        answers = {"n_responses": 10, "mean_rt_ms": rt_ms, "accuracy_pct": 90}
        scratch.add("behavior", subject, {"epoch_set": "main", "condition": "rare"} | answers)
        eye = {"channel": "HEOG", "condition": "rare", "start_ms": -4, "rate_hz": 250}
        scratch.add("eye_waveforms", subject, eye | {"before_uv": [0, eye_uv], "after_uv": [0, 1]})
    scratch.add("doubts", "noisy", {"rule": "planted", "finding": "planted", "severity": "fail"})
    columns = "n_subjects, mean_rt_ms, n_included, included_mean_rt_ms"
    assert scratch.sql(f"select {columns} from cohort_behavior").rows() == [(3, 500, 2, 350)]
    columns = "n_subjects, n_excluded, epoch_end_ms, erp_core_n, erp_core_start_ms"
    assert scratch.sql(f"select {columns} from cohort_definitions").rows() == [
        (2, 1, 800, 34, 253.91)
    ]
    eyes = "select n_subjects, before_uv, after_uv from grand_average_eyes where time_ms = 0"
    assert scratch.sql(eyes).rows() == [(2, 2, 1)]


def test_wavelet_features_span_all_windows_or_a_components(scratch):
    for subject in ("a", "thin"):
        scratch.recording(subject, defined={"window_start_ms": 80, "window_end_ms": 120})
        key = {"condition": "rare", "site": "Pz", "band": "beta1", "log_baseline_power": 1}
        rows = [key | {"window_start_ms": ms, "log_total_power": ms} for ms in range(40, 300, 20)]
        scratch.add("wavelet_power", subject, *rows)
    scratch.add("trial_counts", "thin", {"component": "P3", "condition": "rare", "n_accepted": 2})
    found = scratch.sql(
        "select feature, value from feature_values"
        " where source_table = 'wavelet_power' and value is not null order by all"
    )
    assert found.rows() == [
        ("p_t__rare_pz_beta1_log_baseline_power", 1),
        ("p_t__rare_pz_beta1_log_total_power", 160),
        ("p_t__rare_pz_beta1_p3_log_total_power", 90),
    ]


def test_a_skipped_iclabel_is_a_note(scratch):
    scratch.recording("a")
    row = {"step": "iclabel", "target": "all", "action": "skipped", "reason": "too few channels"}
    scratch.add("cleaning_decisions", "a", row)
    assert scratch.sql("select code, severity from findings").rows() == [
        ("iclabel_skipped", "note")
    ]
