"""Named choices of features. docs/training-sets.md gives their sources."""

_OF_MONITORING = (
    "continuity_index",
    "burst_suppression_amplitude_ratio",
    "estimated_continuity_class",
    "typical_amplitude_uv",
    "periodic_share",
    "discharge_rate_hz",
    "alpha_delta_ratio",
    "alpha_relative_power",
    "delta_power_db",
    "spectral_entropy",
    "symmetry_index",
    "theta_permutation_entropy",
    "theta_wsmi",
)
# Patterns of names. One that matches nothing in a warehouse is passed over.
PRESETS = {
    "coma": (
        *(f"rest*__{span}_{name}" for span in ("background", "recent") for name in _OF_MONITORING),
        "rest*__latest_continuity_index",
        *(
            f"*__{component}_{measure}"
            for component in ("n1", "mmn", "p3")
            for measure in ("verdict", "mean_amplitude_uv")
        ),
        "*_vs_*_auc",
        "*_vs_*_verdict",
        "command_following*_verdict",
        "language_tracking*_verdict",
        "subject__age",
        "subject__sex",
        "subject__*rhythm",
        "subject__*rosc*",
        "observed__*",
    )
}
