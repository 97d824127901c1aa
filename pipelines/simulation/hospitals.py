"""The demo's two simulated hospitals: hourly monitoring after cardiac arrest, and a sedation chart.

To keep the demo quick, each hour's file holds only its first five minutes.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from scipy import signal

from pipelines.discovery.manifest import MANIFEST_NAME
from pipelines.simulation.monitoring import rest_session
from pipelines.simulation.tasks import edf_signals, write_edf

ZONES = {"north": "Europe/Oslo", "south": "Europe/Lisbon"}
# The last patient is new, and has no outcome yet.
SITES = {f"sim{site[0]}{n:02}": site for site in ZONES for n in range(1, 6)} | {"simn06": "north"}
HOURS = (21, 22, 23)
SHEETS = ("patients.csv", "sedation.csv")
_RATE_HZ, _UNDECLARED_HZ = 128, 30
# By the last digit of the id: the CPC, and the share of suppression in the first and the last hour.
# Patient 3 recovers from deep sedation, and 5 does badly with an EEG that looks well.
_COURSES = {
    "1": (1, 0.1, 0),
    "2": (5, 0.9, 0.85),
    "3": (2, 0.6, 0.15),
    "4": (4, 0.65, 0.7),
    "5": (3, 0.1, 0.05),
    "6": (None, 0.8, 0.8),
}


def steps(folder: Path) -> list[Callable[[], None]]:
    return [*(partial(_write_hours, folder, who) for who in SITES), partial(_write_sheets, folder)]


def _arrest(who: str) -> datetime:
    """On the hospital's own clock."""
    place = list(SITES).index(who)
    return datetime(2026, 2, 2, 4) + timedelta(days=3 * place, hours=5 * place)


def _write_hours(folder: Path, who: str) -> None:
    rng, (_, first, last) = np.random.default_rng(list(who.encode())), _COURSES[who[-1]]
    (own := folder / SITES[who] / who).mkdir(parents=True, exist_ok=True)
    shares = np.linspace(first, last, len(HOURS)) * rng.uniform(0.85, 1.05)
    for hour, share in zip(HOURS, shares, strict=True):
        eeg = rest_session(rng, 300, rate_hz=_RATE_HZ, suppressed=(share + 1e-3,) * 2)
        if SITES[who] == "south":
            low_pass = signal.butter(4, _UNDECLARED_HZ, fs=_RATE_HZ, output="sos")
            eeg = replace(eeg, data=signal.sosfiltfilt(low_pass, eeg.data))
        write_edf(own / f"hour{hour}.edf", edf_signals(eeg), _arrest(who) + timedelta(hours=hour))


def _write_sheets(folder: Path) -> None:
    listed = [f"{site}/{{subject_id}}/*.edf,rest,{site},{zone}" for site, zone in ZONES.items()]
    people, chart = [], []
    for place, (who, site) in enumerate(SITES.items()):
        arrest, cpc = _arrest(who).replace(tzinfo=ZoneInfo(ZONES[site])), _COURSES[who[-1]][0]
        people.append(
            f"{who},{48 + 11 * place % 45},{'FM'[place % 2]},{arrest.isoformat()},{cpc or ''}"
        )
        doses = (250, 200, 50, 0) if who[-1] == "3" else (150, 100, 100, 0)
        for hour, dose in zip((2, 20, 22, 36), doses, strict=True):
            at = (arrest + timedelta(hours=hour)).isoformat()
            chart.append(f"{who},{at},{dose},{33.5 if hour < 24 else 36.8}")
    for name, lines in {
        MANIFEST_NAME: ["file,paradigm,site,timezone", *listed],
        "patients.csv": ["subject_id,age,sex,injury_at,cpc", *people],
        "sedation.csv": ["subject_id,observed_at,propofol_mg_h,temperature", *chart],
    }.items():
        (folder / name).write_text("\n".join([*lines, ""]))
