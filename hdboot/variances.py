"""The variance of Z'e where a robust estimate alone would fail, and draws to go with it.

A robust variance sums the squares of a score's terms. If a few rows carry the score, and the
errors are skewed, those few residuals are often all small, and the statistic is huge. So it is
raised towards the pooled variance, which is the one that equal errors would give.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from .arrays import NEGLIGIBLE, ROUNDING, TINY, Bools, Floats
from .data.clusters import Leverage
from .data.design import Design
from .rules import Plan

# The experiments `shuffled` and `pitfalls` try these. A unit is a row, or a cluster.
SKEW = 2  # times a score's skewness, the share of the pooled variance that a robust one may miss
FEWEST = 5  # units; on fewer, it may miss all of it, and multipliers are degenerate
FEW = 15  # units; on fewer, multipliers make a maximum of many exact scores too heavy in the tail
THIN = 0.5  # from this coefficient of variation on, a robust variance is mostly noise
OWN = 2  # a robust variance this many times the floor's cap is the column's own


@dataclass(frozen=True)
class Guarded:
    """A row for each response, and a column for each score.

    A `skewed` score's sum is far from normal, which only studentising can make up for. The
    residuals of a `thin` one are too few or too small even for that, so it is not resampled.
    """

    variance: Floats
    skewed: Bools
    thin: Bools


@dataclass(frozen=True)
class Pooled:
    """The law of Z'e if the errors are alike: of one law, and one correlation within clusters.

    The `errors` have mean square one, and `size` is their true variance. The `squares` are those
    of the scores, and `lean` is the sum's skewness if the errors' is one.
    """

    errors: Floats
    size: Floats
    squares: Floats
    variance: Floats
    lean: Floats
    units: Floats

    @cached_property
    def skewness(self) -> Floats:
        third = np.vecdot(self.errors**2, self.errors) / self.errors.shape[1]
        return np.asarray(np.abs(third)[:, None] * self.lean)

    @property
    def variation(self) -> Floats:
        """The robust variance's coefficient of variation, with kurtosis only as far as it skews.

        A symmetric sum is safely normalised by its own terms, however heavy their tails.
        """
        return np.sqrt(2 / self.units + self.skewness**2)

    def tamed(self) -> Self:
        """With the largest error cut to the size of the next, and the rest left in its own row.

        One term cannot make a finding, since a robust variance holds its square. Spread over all
        rows, it would set the floor of every column.
        """
        (each, n), sizes = self.errors.shape, np.abs(self.errors)
        second, first = np.partition(sizes, -2)[:, -2:].T[..., None]
        errors = self.errors.clip(-second, second)
        share = np.maximum(np.vecdot(errors, errors) / n, ROUNDING)[:, None]
        own = self.squares[np.arange(each) % len(self.squares), :, sizes.argmax(axis=1)]
        variance = share * self.variance + self.size * (first**2 - second**2) * own
        return replace(self, errors=errors / np.sqrt(share), variance=variance)


def guard(
    plan: Plan,
    design: Design,
    Z: Floats,
    robust: Floats,
    residual: Floats,
    freedom: int,
    leverage: Leverage | None = None,
) -> Guarded:
    """The plan's variance of Z'e, from the `robust` one, for each row of `residual`.

    The residuals have `freedom` degrees of freedom. The plan for many columns also needs the
    `leverage` of their fit, and `robust` to be HC3 or the clusters' jackknife.
    """
    if not plan.guarded:
        return Guarded(robust, *np.zeros((2, *robust.shape), bool))
    alike = pooled(design, Z, residual, freedom, plan.binomial)
    unseen = _unseen(Z, residual, freedom, leverage) if leverage and not plan.binomial else 0.0
    if plan.variance == "unbiased" and leverage:
        unbiased = np.maximum(robust - excess(Z, residual, freedom, leverage), alike.variance)
        return Guarded(unbiased + unseen, *np.ones((2, *robust.shape), bool))
    noisy, most = alike.variation > THIN, design.clusters.count / FEWEST
    # A wild error also spoils the residuals of the rows that it shares a column with, which can
    # hide their skewness. So this takes the skewness of them all.
    missed = SKEW * alike.skewness + (FEWEST / alike.units) ** 2
    if plan.binomial:  # from few events, an estimate of log-odds varies more than its limit
        cap, doubted = alike.variance * (1 + alike.variation**2 / 2), noisy
    else:  # a robust variance is small on the side where a skewed sum's tail is short
        alike = alike.tamed()
        cap = alike.variance / (1 + alike.skewness / 2)
        doubted = (alike.units < min(FEW, most)) & (plan.fit == "least-squares")
    # Multipliers reuse the residuals, so they cannot show tails that the residuals lack.
    thin = doubted & (robust < OWN * cap) | (alike.units < min(FEWEST, most))
    floored = np.clip(cap, robust, robust + missed * alike.variance)
    return Guarded(floored + unseen, thin | noisy, thin)


def _unseen(Z: Floats, residual: Floats, freedom: int, leverage: Leverage) -> Floats:
    """A row that is fitted exactly shows no error, and may hide one as wild as the others' worst.

    Its variance is raised to that of normal errors whose largest would be as large.
    """
    wild = (np.abs(residual).max(axis=1) / ndtri(0.5 / len(Z))) ** 2 * len(Z)
    added = np.maximum(wild - np.vecdot(residual, residual), 0.0) / max(freedom, 1)
    return np.outer(added, leverage.fitted(Z.T))


def excess(Z: Floats, residual: Floats, freedom: int, leverage: Leverage) -> Floats:
    """What HC3 adds to the variance: a row that is left out is predicted from others' errors."""
    return np.outer(np.vecdot(residual, residual) / max(freedom, 1), leverage.excess(Z.T))


def pooled(design: Design, Z: Floats, residual: Floats, freedom: int, binomial: bool) -> Pooled:
    spread = _spread(design, residual, binomial)
    errors, scores = residual / spread, Z.T[None]
    if design.root_weights is not None:
        scores = scores * spread[:, None]
    total = np.maximum(np.vecdot(errors, errors), TINY)[:, None]
    errors *= np.sqrt(design.X.n / total)
    squares = scores * scores
    shares = design.clusters.variances(scores, squares, errors)
    variance = np.maximum(shares.sum(axis=-1), TINY)
    units = variance**2 / np.maximum(_inner(shares, shares), TINY)
    lean = np.abs(_inner(squares, scores)) / variance / np.sqrt(variance)
    size = np.ones_like(total) if binomial else total / max(freedom, 1)
    return Pooled(errors, size, squares, size * variance, lean, units)


def _inner(a: Floats, b: Floats) -> Floats:
    """As numpy.vecdot, which is slow along the rows of a transposed matrix."""
    return np.asarray(np.einsum("...i,...i", a, b))


def _spread(design: Design, residual: Floats, binomial: bool) -> Floats:
    """Precision weights make the errors equal, and sampling weights scale them by their root.

    A binary outcome has its model's variance, whatever its weight. Otherwise each row of
    `residual` gets the reading with the larger Gaussian likelihood.
    """
    root = design.root_weights
    if root is None:
        return np.ones((1, design.X.n))
    unit = root / np.exp(np.log(root).mean())
    sampled = np.linalg.norm(residual / unit, axis=1) < np.linalg.norm(residual, axis=1)
    return np.where((sampled | binomial)[:, None], root, 1.0)


def limit_draws(plan: Plan, Z: Floats, count: int, rng: Generator) -> Floats:
    """Statistics from the plan's law, with the correlations of the columns of Z."""
    root = Z / np.maximum(np.linalg.norm(Z, axis=0), TINY)
    if root.shape[1] < len(root):  # fewer draws have the same law
        root = np.linalg.cholesky(root.T @ root + NEGLIGIBLE * np.eye(root.shape[1])).T
    draws = rng.standard_normal((count, len(root))) @ root
    if np.isfinite(plan.student):
        draws /= np.sqrt(rng.chisquare(plan.student, (count, 1)) / plan.student)
    return np.asarray(draws)
