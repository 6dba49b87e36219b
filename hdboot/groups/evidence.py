"""The one statistic of the search: Z'y over its standard error, for a residual Z of a lead."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtr, stdtrit

from ..arrays import TINY, Floats, Ints
from ..data.design import Design
from ..messages import reproduced
from ..rules import Plan
from ..solvers.lasso import EXACT
from ..solvers.least_squares import span
from ..variances import pooled

BY_CHANCE = 2  # unrelated columns that are expected to look linked to any one lead


@dataclass(frozen=True)
class Evidence:
    """The least-squares fit of y on the `leads`, whose errors serve every test.

    `scores` has a row for each lead: its residual on the others, in some unit.
    """

    design: Design
    plan: Plan
    leads: Ints
    scores: Floats
    residual: Floats
    errors: Floats

    @cached_property
    def freedom(self) -> int:
        return self.design.freedom - len(self.leads)

    def t(self, scores: Floats) -> Floats:
        """The statistic of each row. Its variance is the larger of the robust and the pooled.

        That is the floor of `variances` at its full height. The leads are the largest of many
        statistics, so a robust variance that is low by chance would be found and rewarded.
        """
        design, Z = self.design, scores.T
        robust = design.clusters.variance(self.errors[None], Z)[0]
        alike = pooled(design, Z, self.residual[None], self.freedom, self.plan.binomial).variance[0]
        return np.asarray(scores @ design.y / np.sqrt(np.maximum(robust, alike) + TINY))

    def tail(self, t: Floats) -> Floats:
        """The two-sided p-value, or one if t is negative."""
        student = max(min(self.freedom, self.design.independent - 1), 1)
        return np.asarray(2 * stdtr(student, -np.maximum(t, 0.0)))

    def strengths(self) -> Floats:
        """Each lead's |t|, given the other leads."""
        return np.abs(self.t(self.scores))

    def among_all(self, t: Floats) -> Floats:
        """Bonferroni's p-value, since any column might have been a lead."""
        return np.asarray(self.design.X.p * self.tail(t))

    def without_weakest(self, alpha: float) -> Ints:
        """The leads, less the weakest one unless all are significant."""
        strength = self.strengths()
        if (self.among_all(strength) <= alpha).all():
            return self.leads
        return np.delete(self.leads, strength.argmin())


def fit_leads(design: Design, plan: Plan, leads: Ints) -> Evidence:
    basis = span(design.X.values[:, leads])
    residual = basis.residual(design.y)
    if np.linalg.norm(residual) <= EXACT * np.linalg.norm(design.y):
        needed = np.abs(basis.root @ (design.y @ basis.Q)) > EXACT * np.abs(design.y).max()
        raise reproduced(design.names(leads[needed]))
    sigma = np.sqrt(residual @ residual / (design.freedom - len(leads)))
    leverage = design.clusters.leverage(design.controls, basis.Q)
    errors = leverage.restore(residual[None], 1, np.array([sigma]))[0]
    return Evidence(design, plan, leads, basis.root @ basis.Q.T, residual, errors)


def chance_share(p: int, freedom: float, expected: float) -> float:
    """The squared correlation that `expected` of p unrelated columns pass by chance."""
    t = float(stdtrit(freedom, min(expected / (2 * p), 0.5)))
    return t * t / (t * t + freedom)


def linked_share(p: int, freedom: float) -> float:
    """Two of p columns are linked if their squared correlation is above this."""
    # However few the columns, a link must be significant at 5%.
    return chance_share(max(p, 20 * BY_CHANCE), freedom, BY_CHANCE)


def marginal(design: Design) -> Floats:
    """Each column's classical |t| in a regression of its own, beside the controls."""
    X, y = design.X, design.y
    explained = (X.columns @ y / X.rms) ** 2 / X.n
    return np.asarray(
        np.sqrt((design.freedom - 1) * explained / np.maximum(y @ y - explained, TINY))
    )
