"""What every version of the estimator is given, and what it returns."""

from dataclasses import dataclass

from ..arrays import Floats
from ..data.inputs import Table
from ..notes import Notes
from .estimator import Fits, Model


@dataclass(frozen=True)
class Settings:
    penalty: str | float
    nodewise_penalty: str | float
    scores: Table | None
    workers: int


@dataclass(frozen=True)
class Analysis:
    """`lasso` is the first fit of y, at this `level`, and `leak` has an entry for each score."""

    model: Model
    fits: Fits
    lasso: Floats
    level: float
    leak: Floats
    notes: Notes
