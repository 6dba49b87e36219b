"""The scaled Lasso, for many responses or row weights on one design."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .active_set import improve
from .compiled import Bools, Floats, Ints, Singles

EXACT = 1e-6  # a residual below this share of the response counts as none
COLLAPSE = 0.01  # a resample has collapsed if sigma falls below this share of the original
MAX_ROUNDS = 500
GRAM_LIMIT = 1024  # beyond this many columns, X'X is never formed
ABSENT = np.empty((0, 0))


class ConvergenceError(RuntimeError):
    """A solver could not certify its answer."""


class Matrix:
    """A design matrix, with the layouts that the solvers read, each made on first use."""

    def __init__(self, values: Floats) -> None:
        self.columns = np.require(values.T, np.float64, ["C", "W"])
        self.values = self.columns.T
        self.p, self.n = self.columns.shape

    @cached_property
    def rows(self) -> Floats:
        return np.ascontiguousarray(self.values)

    @cached_property
    def single(self) -> Singles:
        return self.values.astype(np.float32)

    @cached_property
    def gram(self) -> Floats:
        return np.asarray(self.columns @ self.values / self.n)

    @cached_property
    def rms(self) -> Floats:
        return root_mean_square(self.columns)


@dataclass(frozen=True)
class LassoFits:
    """Solutions, one to a row. `collapsed` marks those whose sigma met the floor."""

    coef: Floats
    residual: Floats
    sigma: Floats
    collapsed: Bools


def weigh(rows: Floats, weights: Floats | None) -> Floats:
    return rows if weights is None else rows * weights


def root_mean_square(rows: Floats, weights: Floats | None = None) -> Floats:
    squares: Floats = np.vecdot(weigh(rows, weights), rows)
    return np.asarray(np.sqrt(squares / rows.shape[-1]))


def centered(rows: Floats, weights: Floats | None = None) -> Floats:
    means: Floats = weigh(rows, weights).mean(axis=-1, keepdims=True)
    return rows - means


def scaled_lasso(
    X: Matrix,
    Y: Floats,
    level: float,
    *,
    start: Floats | None = None,
    weights: Floats | None = None,
    center: bool = False,
    skip: Ints | None = None,
    floor: float | None = None,
) -> LassoFits:
    """Minimise sum(w (y - X beta)^2) / (2 n sigma) + sigma / 2 + level |beta|_1 for each y.

    Each round screens every column for every unfinished problem with one matrix product, and
    then solves exactly on the few columns that matter. A problem is finished only when it
    meets its optimality conditions.

    Parameters
    ----------
    X : Matrix
    Y : ndarray of shape (problems, n)
    level : float
    start : ndarray of shape (p,), optional
        Coefficients to start every problem from.
    weights : ndarray of shape (problems, n), optional
        Row weights that sum to n; counts stand for a resample of the rows.
    center : bool
        Fit an unpenalised intercept. The columns of X must have mean zero.
    skip : ndarray of shape (problems,), optional
        A column that each problem may not use.
    floor : float, optional
        Least sigma in the objective, which has no gradient at zero. By default a tiny
        share of the response.
    """
    count = len(Y)
    magnitude = root_mean_square(Y, weights)
    floors = np.maximum(EXACT * magnitude if floor is None else np.full(count, floor), 1e-150)
    coef = np.zeros((count, X.p)) if start is None else np.tile(start, (count, 1))
    residual = np.subtract(Y, 0.0 if start is None else X.values @ start, order="C")
    if center:
        residual = centered(residual, weights)
    sigma = root_mean_square(residual, weights)
    probes = np.empty((count, X.n), np.float32)
    unit = 1 / (X.n * np.maximum(sigma, floors))
    np.multiply(weigh(residual, weights), unit[:, None], out=probes, casting="same_kind")
    skip = np.full(count, -1) if skip is None else skip
    gram = X.gram if weights is None and X.p <= min(GRAM_LIMIT, 8 * count) else ABSENT
    counts = ABSENT if weights is None else weights

    pending, rounds = np.arange(count), 0
    while len(pending) and (rounds := rounds + 1) <= MAX_ROUNDS:
        screens = probes[: len(pending)] @ X.single
        improved = improve(
            X.columns, X.rms, gram, counts, center, float(level), floors, skip, magnitude,
            pending, screens, coef, residual, sigma, probes,
        )  # fmt: skip
        pending = pending[improved]

    sigma[pending] = np.nan
    if (failed := np.isnan(sigma)).any():
        if start is None:
            raise ConvergenceError(
                f"The scaled Lasso did not converge in {failed.sum()} of {count} fits at level "
                f"{level:.3g}. Standardise the columns, or use a larger penalty."
            )
        # A resample may have fewer distinct rows than the start has non-zeros.
        kept = None if weights is None else weights[failed]
        cold = scaled_lasso(
            X, Y[failed], level, weights=kept, center=center, skip=skip[failed], floor=floor
        )
        coef[failed], residual[failed], sigma[failed] = cold.coef, cold.residual, cold.sigma
    return LassoFits(coef, residual, sigma, sigma <= floors)


def refit(
    X: Matrix,
    Y: Floats,
    level: float,
    start: Floats,
    sigma: float,
    weights: Floats | None,
    center: bool,
) -> LassoFits:
    """Fit resamples; one that would interpolate its data keeps the original penalty instead."""
    # Small coefficients seldom survive a resample, and dropping them costs a step each.
    start = np.where(np.abs(start) * X.rms**2 > level * sigma, start, 0.0)
    fits = scaled_lasso(
        X, Y, level, start=start, weights=weights, center=center, floor=COLLAPSE * sigma
    )
    if (again := fits.collapsed).any():
        kept = None if weights is None else weights[again]
        held = scaled_lasso(
            X, Y[again], level, start=start, weights=kept, center=center, floor=sigma
        )
        fits.coef[again], fits.residual[again] = held.coef, held.residual
        fits.sigma[again] = held.sigma
    return fits
