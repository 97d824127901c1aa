"""What each kind of page shows."""

from dashboards.figures.cohort import COHORT
from dashboards.figures.paradigm import PARADIGM
from dashboards.figures.person import PERSON
from dashboards.figures.recording import RECORDING

__all__ = ["COHORT", "PARADIGM", "PERSON", "RECORDING"]
