"""A paradigm's page: what its cohorts show."""

from dashboards import look
from dashboards.charts import heat, scalp, summaries, traces
from dashboards.figures.kinds import (
    COMMAND,
    NO_BACKGROUND,
    NO_CONTRAST,
    NO_DYNAMICS,
    NO_WAVELETS,
    NOBODY,
    TRACKING,
    WITH_BACKGROUND,
    WITH_TRIALS,
    Figure,
    Listing,
    Tabs,
)

PARADIGM: Tabs = {
    "Responses": (
        Figure(
            "paradigm/discrimination_rates",
            summaries.bars("Recordings (%)", look.VERDICT_COLOURS),
            NO_CONTRAST,
            since=2,
        ),
        Figure("paradigm/detection_rates", summaries.bars("Recordings (%)", look.VERDICT_COLOURS)),
        Figure(
            "paradigm/battery_rates",
            summaries.bars("Recordings (%)", look.VERDICT_COLOURS),
            kinds=COMMAND + TRACKING,
        ),
        Listing("paradigm/who", NO_CONTRAST, kinds=WITH_TRIALS, since=2),
        Figure("paradigm/grand_averages", traces.waves, NOBODY),
        Figure("paradigm/bins", traces.waves, since=2),
        Listing("paradigm/expectations"),
    ),
    "Scalp": (
        Figure("paradigm/scalp_maps", scalp.scalp_map, size="map"),
        Figure("paradigm/site_waves", traces.site_grid, NOBODY, size="full"),
        Figure("paradigm/eyes", traces.before_and_after(look.TIME), since=2),
    ),
    "Measures": (
        Listing("paradigm/measures", NOBODY),
        Listing("paradigm/definitions", NOBODY),
        Figure("paradigm/distributions", summaries.distribution, NOBODY, size="small"),
        Figure("paradigm/individuals", traces.site_grid, NOBODY, size="full"),
    ),
    "Noise": (
        Figure(
            "paradigm/spectra",
            traces.lines("Frequency (Hz)", "Amplitude (µV)", is_log=True),
            NOBODY,
            size="trio",
        ),
        Figure("paradigm/noise_by_time", traces.lines(look.TIME, "SD (µV)"), size="trio"),
        Figure("paradigm/noise_histograms", summaries.histograms("SD (µV)"), NOBODY, size="trio"),
        Figure("paradigm/plus_minus", traces.overlay, NOBODY, size="trio"),
        Listing("paradigm/noise_table", NOBODY),
    ),
    "Behaviour": (
        Listing("paradigm/behaviour"),
        Figure("paradigm/response_times", summaries.response_times),
        Figure("paradigm/all_response_times", summaries.response_times, since=2),
    ),
    "Dynamics": (
        Figure("paradigm/field_power", traces.field_power, NO_DYNAMICS),
        Figure("paradigm/recovery", summaries.recovery),
        Figure("paradigm/stage_maps", scalp.scalp_map, NO_DYNAMICS, size="map", since=2),
        Figure("paradigm/ersp", heat.time_frequency, NO_DYNAMICS, size="trio"),
    ),
    "Wavelets": (
        Figure("paradigm/wavelet_power", traces.by_band("log10 of µV²"), NO_WAVELETS),
        Figure(
            "paradigm/power_shares",
            summaries.bars("Share of total power (%)", look.POWER_COLOURS),
            NO_WAVELETS,
        ),
        Figure("paradigm/shares_by_time", traces.shares_by_time, NO_WAVELETS, size="small"),
        Listing("paradigm/wavelet_means", NO_WAVELETS),
        Listing("paradigm/wavelet_fits", NO_WAVELETS),
    ),
    "Background": (
        Figure(
            "paradigm/backgrounds",
            summaries.strip_plot(""),
            NO_BACKGROUND,
            size="trio",
            kinds=WITH_BACKGROUND,
            since=2,
        ),
    ),
}
