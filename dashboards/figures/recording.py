"""A recording's page: its verdicts, and the evidence for them."""

from dashboards import look
from dashboards.charts import heat, scalp, summaries, traces
from dashboards.figures.kinds import (
    COMMAND,
    EVERY_KIND,
    NO_AVERAGE,
    NO_BACKGROUND,
    NO_CONTRAST,
    NO_DYNAMICS,
    TRACKING,
    WITH_BACKGROUND,
    WITH_TRIALS,
    Figure,
    Listing,
    Tabs,
    for_kinds,
)

RECORDING: Tabs = {
    "": (
        Listing("recording/discrimination_table", NO_CONTRAST, since=2),
        Listing("recording/verdict_table"),
        Listing("recording/command_table", kinds=COMMAND),
        Listing("recording/tracking_table", kinds=TRACKING),
    ),
    "Response": (
        Figure("recording/command_maps", scalp.scalp_map, size="map", kinds=COMMAND),
        Figure("recording/command_pairs", heat.by_pair, size="trio", kinds=COMMAND),
        Figure("recording/tracking_spectrum", traces.coherence, kinds=TRACKING),
        Figure("recording/tracking_maps", scalp.scalp_map, size="map", kinds=TRACKING),
        Figure("recording/discrimination_map", heat.all_sites, since=2),
        Figure("recording/trial_scores", summaries.trial_scores, since=2),
        Figure("recording/waveforms", traces.waves, NO_AVERAGE),
        Figure("recording/verdicts", summaries.verdicts),
        Figure("recording/normative_position", summaries.normative_position),
        Listing("recording/age_adjusted"),
        Figure("recording/bins", traces.waves, since=2),
    ),
    "Background": for_kinds(
        WITH_BACKGROUND,
        Listing("recording/background_table", since=2),
        Listing("recording/periods", since=2),
        Figure("recording/trends", heat.trend, NO_BACKGROUND, size="trio", since=2),
        Figure("recording/spectrogram", heat.spectrogram, NO_BACKGROUND, since=2),
        Figure(
            "recording/spectrum",
            traces.lines("Frequency (Hz)", "Power (dB of 1 µV²/Hz)"),
            NO_BACKGROUND,
            since=3,
        ),
        Listing("recording/pattern_table", since=3),
        Figure("recording/patterns", traces.eeg, size="pair", since=3),
        Figure("recording/background_maps", scalp.scalp_map, NO_BACKGROUND, size="map", since=2),
    ),
    # Monitoring has no Response tab, so that it opens on its trends.
    "Norms": (
        Figure("recording/normative_position", summaries.normative_position, kinds=("background",)),
        Listing("recording/age_adjusted", kinds=("background",)),
    ),
    "Signal": (
        Figure("recording/fault_map", heat.fault_map, size="full", kinds=WITH_BACKGROUND, since=2),
        Figure("recording/excerpts", traces.eeg, size="pair", kinds=EVERY_KIND, since=2),
    ),
    "Trials": (
        Listing("recording/trial_table"),
        Figure("recording/trial_image", heat.trial_image, NO_AVERAGE, since=2),
        Figure("recording/timeline", summaries.timeline, kinds=WITH_TRIALS),
    ),
    "Cleaning": (
        Figure("recording/ica", scalp.component, size="tiny", since=2),
        Listing("recording/override", kinds=WITH_TRIALS),
        Figure("recording/eyes", traces.before_and_after(look.TIME), since=2),
        Figure("recording/blinks", traces.before_and_after("Time from the blink (ms)")),
        Listing("recording/cleaning", kinds=WITH_TRIALS),
    ),
    "Scalp": (
        Figure("recording/scalp_maps", scalp.scalp_map, size="map"),
        Figure("recording/site_waves", traces.site_grid, size="full"),
        Figure("recording/all_sites", heat.all_sites),
    ),
    "Dynamics": (
        Figure("recording/field_power", traces.field_power, NO_DYNAMICS),
        Figure("recording/stage_maps", scalp.scalp_map, NO_DYNAMICS, size="map", since=2),
        Figure("recording/ersp", heat.time_frequency, NO_DYNAMICS, size="trio"),
    ),
    "Bedside": (
        Listing("recording/checklist"),
        Listing("recording/blocks"),
        Figure("recording/audio", traces.audio, size="full", since=2, kinds=WITH_TRIALS),
        Figure(
            "recording/alignment",
            summaries.bars(
                "Sounds", {"placed": look.BLUE, "not placed": look.VERMILION}, is_count=True
            ),
            kinds=WITH_TRIALS,
        ),
    ),
    "Details": for_kinds(EVERY_KIND, Listing("recording/others"), Listing("recording/provenance")),
}
