"""A paradigm's page: what its cohorts show."""

from dashboards import look
from dashboards.charts import heat, scalp, summaries, traces
from dashboards.figures.kinds import (
    NO_BACKGROUND,
    NO_CONTRAST,
    NO_DYNAMICS,
    NO_OUTCOME,
    NO_WAVELETS,
    NOBODY,
    Figure,
    Listing,
    Tabs,
)

PARADIGM: Tabs = {
    "Responses": (
        Figure(
            "discrimination_rates",
            "Who told the conditions apart",
            "One test of each recording, over all sites and latencies. " + NO_OUTCOME,
            NO_CONTRAST,
            summaries.bars("Recordings (%)", look.VERDICT_COLOURS),
            since=2,
        ),
        Figure(
            "detection_rates",
            "Components detected",
            "Each named component, tested at its own site and in its own window.",
            "No recording has a verdict.",
            summaries.bars("Recordings (%)", look.VERDICT_COLOURS),
        ),
        Figure(
            "grand_averages",
            "Grand averages",
            "Low-passed means across people, ± SEM. The measurement window is shaded.",
            NOBODY,
            traces.waves,
        ),
        Figure(
            "bins",
            "Further bins",
            "Grand averages of subsets of the trials, without a low-pass.",
            "The paradigm has no further bins.",
            traces.waves,
            since=2,
        ),
        Listing(
            "expectations",
            "What awake controls should show",
            "The P3 should be found in over 80%, at 3 to 10 µV and 300 to 500 ms, and be largest "
            "at Pz.",
            "This is for bedside recordings.",
        ),
    ),
    "Scalp": (
        Figure(
            "scalp_maps",
            "Scalp maps",
            "Mean amplitude in each component's window. Dots are electrodes. The nose is up. "
            "Contra minus ipsi is drawn on both sides.",
            "No usable recording has sites with known positions.",
            scalp.scalp_map,
            size="map",
        ),
        Figure(
            "site_waves",
            "Grand averages at all sites",
            "From the front of the head to the back, on one scale. Positive is up.",
            NOBODY,
            traces.site_grid,
            size="full",
        ),
    ),
    "Measures": (
        Listing(
            "measures",
            "Each measure across people",
            "Its mean, SD, range and quartiles, beside ERP CORE's where that is comparable.",
            NOBODY,
        ),
        Figure(
            "distributions",
            "Measures against the norms",
            "The band is ERP CORE's mean ± 2 SD, if comparable. A bar opens one of its recordings.",
            NOBODY,
            summaries.distribution,
            size="small",
        ),
    ),
    "Noise": (
        Figure(
            "spectra",
            "Spectrum of the ongoing EEG",
            "At each component's site, before ocular correction.",
            NOBODY,
            traces.lines("Frequency (Hz)", "Amplitude (µV)", is_log=True),
            size="trio",
        ),
        Figure(
            "noise_by_time",
            "Noise by time",
            "SD across people of each component's plus-minus average.",
            "This needs two usable people.",
            traces.lines(look.TIME, "SD (µV)"),
            size="trio",
        ),
        Figure(
            "noise_histograms",
            "Noise across recordings",
            "SD in the average's baseline, and in the plus-minus average's window. No low-pass.",
            NOBODY,
            summaries.histograms("SD (µV)"),
            size="trio",
        ),
        Figure(
            "plus_minus",
            "Plus-minus averages",
            "Odd less even trials, which leaves only noise. One line is one recording, for up to "
            "40.",
            NOBODY,
            traces.overlay,
            size="trio",
        ),
        Listing(
            "noise_table",
            "Noise across people",
            "Mean, then lowest, quartiles and highest, in µV. ERP CORE's mean is in brackets.",
            NOBODY,
        ),
    ),
    "Behaviour": (
        Listing(
            "behaviour",
            "Response time and accuracy",
            "Mean ± SD across people, whatever their QC status. Response times are of accepted "
            "trials.",
            "No responses are marked in these recordings.",
        ),
        Figure(
            "response_times",
            "Response times",
            "Accepted trials, with people weighted equally.",
            "No responses are marked in these recordings.",
            summaries.response_times,
        ),
        Figure(
            "all_response_times",
            "All response times",
            "Every response, before any limit or rejection.",
            "No responses are marked in these recordings.",
            summaries.response_times,
            since=2,
        ),
    ),
    "Dynamics": (
        Figure(
            "field_power",
            "Global field power and AODEMR stages",
            "Mean ± SEM across people. The stages are one vendor's model of a Go/NoGo task.",
            NO_DYNAMICS,
            traces.field_power,
        ),
        Figure(
            "recovery",
            "Recovery of global field power",
            "A censored case had not recovered when the epoch ended, and stands at that time.",
            "No recording has a peak to recover from.",
            summaries.recovery,
        ),
        Figure(
            "stage_maps",
            "Scalp maps by AODEMR stage",
            "Mean across people. The conditions share a scale; the difference has its own.",
            NO_DYNAMICS,
            scalp.scalp_map,
            size="map",
            since=2,
        ),
        Figure(
            "ersp",
            "Spectral perturbation",
            "Mean across people. The conditions share one colour scale; the difference has its "
            "own.",
            NO_DYNAMICS,
            heat.time_frequency,
            size="trio",
        ),
    ),
    "Wavelets": (
        Figure(
            "wavelet_power",
            "Evoked and total power",
            "Mean across people, in each band.",
            NO_WAVELETS,
            traces.by_band("log10 of µV²"),
        ),
        Figure(
            "power_shares",
            "Evoked, induced and baseline power",
            "Mean share of log total power from 40 to 300 ms, counting significant terms only. "
            "The shares hold for power in µV²: another unit gives others.",
            NO_WAVELETS,
            summaries.bars(
                "Share of total power (%)",
                look.POWER_COLOURS,
            ),
        ),
        Figure(
            "shares_by_time",
            "The shares over time",
            "Each term's share of log total power, for power in µV². A term that is not "
            "significant is 0.",
            NO_WAVELETS,
            traces.shares_by_time,
            size="small",
        ),
        Listing(
            "wavelet_fits",
            "Evoked power on baseline power",
            "In the windows of P1, N1 and P2: coefficient (standard error). A star marks the "
            "paper's p < 0.004.",
            NO_WAVELETS,
        ),
    ),
    "Background": (
        Figure(
            "backgrounds",
            "Background",
            "Each point opens its recording.",
            NO_BACKGROUND,
            summaries.strip_plot(""),
            size="trio",
            needs_trials=False,
            since=2,
        ),
    ),
}
