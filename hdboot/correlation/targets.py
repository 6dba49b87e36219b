"""The regression of each tested column on the others: published, refitted, or exact."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import FLAT, NEGLIGIBLE, Floats, Ints, keep_strongest
from ..data.columns import SAME
from ..data.design import Design
from ..nodewise import leaks, neighbourhoods, nodewise_lasso
from ..notes import Notes, note
from ..penalties import quantile
from ..rules import MOST_SELECTED
from ..solvers.lasso import EXACT, LassoFits, centered, refit, root_mean_square
from ..solvers.least_squares import Span, span
from ..solvers.program import ProgramFits
from ..solvers.supports import SupportFits, Supports, fit_supports
from ..tuning import nodewise_level
from .tuned import Program


@dataclass(frozen=True)
class Projection(Program):
    """Least squares on all the columns takes the program's place.

    A resample of the rows can fit them too: with many columns, the plan draws from Student's t.
    """

    @cached_property
    def span(self) -> Span:
        return span(self.W.values)

    def noise(self, V: Floats) -> LassoFits:
        fits = self.solve(V, np.empty(0))
        sigma = root_mean_square(fits.residual)
        return LassoFits(fits.coef, fits.residual, sigma, sigma <= EXACT * root_mean_square(V))

    def solve(self, V: Floats, sigma: Floats, weights: Floats | None = None) -> ProgramFits:
        Q, never = self.span.Q, np.zeros(len(V), bool)
        if weights is None:
            along = V @ Q
            return ProgramFits(along @ self.span.root.T, V - along @ Q.T, never, never)
        A = np.c_[Q, np.full((len(Q), int(self.intercept)), len(Q) ** -0.5)]
        ridge = FLAT * np.eye(A.shape[1])  # a resample may leave some columns dependent
        along = np.array([
            np.linalg.solve((A.T * w) @ A + ridge, (w * v) @ A)
            for v, w in zip(V, weights, strict=True)
        ])  # fmt: skip
        coef = along[:, : self.span.rank] @ self.span.root.T
        return ProgramFits(coef, V - along @ A.T, never, never)

    def warm(self) -> Program:
        return self


@dataclass(frozen=True)
class Target:
    """A tested column x = W theta + u, with the scaled Lasso that tuned its program."""

    program: Program
    theta: Floats
    u: Floats
    lasso: Floats
    sigma: float

    def fit_resamples(self, V: Floats, weights: Floats | None = None) -> ProgramFits:
        """Tune and solve the program for resamples of x."""
        W, intercept = self.program.W, self.program.intercept
        noise = refit(W, V, quantile(W.n, W.p), self.lasso, self.sigma, weights, intercept)
        return self.program.solve(V, noise.sigma, weights)


@dataclass(frozen=True)
class ExactTarget(Target):
    def fit_resamples(self, V: Floats, weights: Floats | None = None) -> ProgramFits:
        return self.program.solve(V, np.empty(0), weights)


@dataclass(frozen=True)
class RefittedTarget(Target):
    """Least squares refits the `most` strongest columns of theta, and those in `extra`."""

    extra: Ints
    most: int

    def fit_resamples(self, V: Floats, weights: Floats | None = None) -> ProgramFits:
        fits = super().fit_resamples(V, weights)
        exact = self.refit(fits.coef, V, weights)
        return replace(fits, coef=exact.coef, residual=exact.residual)

    def refit(self, theta: Floats, V: Floats, weights: Floats | None = None) -> SupportFits:
        W, size = self.program.W, np.abs(theta) * self.program.W.rms
        chosen = keep_strongest(size > NEGLIGIBLE * self.sigma, size, self.most)
        chosen[:, self.extra] = True
        return fit_supports(W, V, Supports.of(chosen), weights, self.program.intercept)


@dataclass(frozen=True)
class Regressions:
    """`design` marks the targets that W explains exactly, and the others have an entry each."""

    design: Design
    targets: list[Target]
    leak: Floats
    notes: Notes
    leverage: Floats | float = 0.0  # of the refits


def regress(design: Design, program: Program, others: Ints, robust: bool) -> Regressions:
    """Fit theta for each target. `others` says where the columns of W stand in X."""
    x, columns = design.X.columns[design.columns], design.columns
    noise = program.noise(x)
    kept = ~noise.collapsed
    x, columns, lasso, sigma = x[kept], columns[kept], noise.coef[kept], noise.sigma[kept]
    fits = program.solve(x, sigma)
    # A resample should repeat what was done to the sample, relaxation included.
    programs = [replace(program, log_power=None) if bad else program for bad in fits.relaxed]
    fields = list(zip(programs, fits.coef, fits.residual, lasso, sigma, strict=True))
    notes = note("relaxed", design.names(columns[fits.relaxed]))
    design = design.without(~kept)
    if program.span:
        return Regressions(design, [ExactTarget(*each) for each in fields], np.zeros(len(x)), notes)
    leak = leaks(program.W, noise.residual[kept], x)
    if not robust:
        return Regressions(design, [Target(*each) for each in fields], leak, notes)

    targets, leverage = list[Target](), np.zeros(x.shape)
    for each, own, extra in zip(fields, x, _hidden_neighbours(design, others), strict=True):
        target = RefittedTarget(*each, extra, int(MOST_SELECTED * design.freedom))
        exact = target.refit(target.theta[None], own[None])
        leverage[len(targets)] = exact.leverage[0]
        targets.append(replace(target, theta=exact.coef[0], u=exact.residual[0]))
    left = root_mean_square(np.reshape([centered(target.u) for target in targets], x.shape))
    kept = left > SAME * root_mean_square(x)
    targets = [target for target, keep in zip(targets, kept, strict=True) if keep]
    return Regressions(design.without(~kept), targets, leak[kept], notes, leverage[kept])


def _hidden_neighbours(design: Design, others: Ints) -> list[Ints]:
    """For each target, the columns of W that only its neighbours' own fits reveal."""
    level = nodewise_level(design, "quantile", design.X)
    first = nodewise_lasso(design.X, design.columns, level, 1)
    near = neighbourhoods(design.X, first, level, design.freedom, 1)
    each = np.split(near.columns, near.starts[1:-1])[: len(design.columns)]
    hidden = (np.setdiff1d(found, first.neighbour[first.fit == k]) for k, found in enumerate(each))
    return [np.flatnonzero(np.isin(others, found)) for found in hidden]
