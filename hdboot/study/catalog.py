"""Every experiment, by name."""

from ..messages import listing
from .defaults import DEFAULTS
from .experiment import Experiment
from .extensions import EXTENSIONS
from .store import StudyError
from .tables import TABLES

EXPERIMENTS = {experiment.name: experiment for experiment in TABLES + DEFAULTS + EXTENSIONS}


def find(name: str) -> Experiment:
    if name not in EXPERIMENTS:
        raise StudyError(f"Unknown experiment {name!r}. Choose from {listing(EXPERIMENTS, 20)}.")
    return EXPERIMENTS[name]
