"""The independent units of a sample: clusters of rows, or else the rows themselves.

Both kinds answer the same questions: how to add up a variance, how to draw a resample, and how
to make up for the part of each error that a fit absorbs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import Self

import numpy as np
from numpy.random import Generator
from scipy import sparse

from .. import resampling
from ..arrays import Floats, Ints
from ..resampling import Draws, Shape
from ..solvers.lasso import weigh
from .controls import Controls

FITTED = 1e-8  # a leverage this close to one leaves nothing of its error


@dataclass(frozen=True)
class Leverage:
    """`left` is one minus each row's leverage; for a batch of fits it has a row for each."""

    left: Floats

    def restore(self, residual: Floats, power: float, sigma: Floats) -> Floats:
        """r / (1 - h)^power. An error that is fitted exactly is taken to be sigma."""
        if self.left.min(initial=1.0) > FITTED:
            return residual / self.left**power
        scaled = residual / np.maximum(self.left, FITTED) ** power
        return np.where(self.left > FITTED, scaled, sigma[..., None])

    def excess(self, scores: Floats) -> Floats:
        """The sum of z^2 h / (1 - h) for each row z, but for the errors that are fitted exactly."""
        odds = np.where(self.left > FITTED, 1 / np.maximum(self.left, FITTED) - 1, 0.0)
        return self.components(scores) ** 2 @ odds

    def fitted(self, scores: Floats) -> Floats:
        """The sum of z^2 over the errors that are fitted exactly."""
        return np.asarray((self.components(scores)[:, self.left <= FITTED] ** 2).sum(axis=1))

    def components(self, rows: Floats) -> Floats:
        return rows

    def of_resamples(self, left: Floats) -> "Leverage":
        return Leverage(left)


@dataclass(frozen=True)
class ClusterLeverage(Leverage):
    """Of the eigenvectors of the hat matrix's block for each cluster, in the place of rows."""

    vectors: sparse.csc_array

    def restore(self, residual: Floats, power: float, sigma: Floats) -> Floats:
        """(I - H_gg)^-power r_g. With power one, these are leave-one-cluster-out residuals."""
        along = self.components(residual)
        change = super().restore(along, power, sigma) - along
        return np.ascontiguousarray(residual + change @ self.vectors.T)

    def components(self, rows: Floats) -> Floats:
        return np.asarray(rows @ self.vectors)

    def of_resamples(self, left: Floats) -> Self:
        """The blocks are too costly to find again, so resamples keep the sample's."""
        return self


@dataclass(frozen=True)
class Rows:
    """Every row is independent of the others."""

    count: int
    noun, dependent = "rows", False

    def totals(self, terms: Floats) -> Floats:
        """Sum the last axis within each cluster."""
        return terms

    def variance(self, errors: Floats, Z: Floats, weights: Floats | None = None) -> Floats:
        """The sum of the squared totals of e * z, for each row e and each column z."""
        return weigh(errors**2, weights) @ Z**2

    def variances(self, scores: Floats, squares: Floats, errors: Floats) -> Floats:
        """Of each cluster's total of z e, for errors of variance one and the correlation of these.

        `scores` and their `squares` run by response, score and row, and `errors` by response.
        """
        return squares

    def nested(self, controls: Controls) -> int:
        """The degrees of freedom of the largest factor whose levels lie within the clusters."""
        return 0

    def draw(self, law: Callable[[Generator, Shape], Draws], rng: Generator, count: int) -> Draws:
        return law(rng, (count, self.count))

    def leverage(self, controls: Controls, Q: Floats) -> Leverage:
        """Of the regression on the controls and on orthonormal columns Q."""
        return Leverage(1 - controls.leverage - np.vecdot(Q, Q))


@dataclass(frozen=True)
class Clusters(Rows):
    """`codes` gives each row's cluster, from 0 to `count - 1`."""

    codes: Ints
    noun, dependent = "clusters", True

    @cached_property
    def members(self) -> list[Ints]:
        order = np.argsort(self.codes, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.codes))[:-1])

    @cached_property
    def indicator(self) -> sparse.csr_array:
        n = len(self.codes)
        return sparse.csr_array((np.ones(n), (np.arange(n), self.codes)))

    def totals(self, terms: Floats) -> Floats:
        flat = terms.reshape(-1, terms.shape[-1]) @ self.indicator
        return np.asarray(flat.reshape(*terms.shape[:-1], self.count))

    def variance(self, errors: Floats, Z: Floats, weights: Floats | None = None) -> Floats:
        if weights is not None:  # counts, times the factor that made them sum to n
            factor = weights[:, [rows[0] for rows in self.members]].mean(axis=1, keepdims=True)
            errors = errors * np.sqrt(weights * factor)
        if min(len(errors), Z.shape[1]) * 4 < self.count:  # loop over whichever is fewest
            if len(errors) > Z.shape[1] > 0:
                return self.variance(Z.T, errors.T).T
            sums = [(self.totals(e * Z.T) ** 2).sum(axis=1) for e in errors]
            return np.reshape(sums, (len(errors), Z.shape[1]))
        return np.asarray(sum((errors[:, rows] @ Z[rows]) ** 2 for rows in self.members))

    def variances(self, scores: Floats, squares: Floats, errors: Floats) -> Floats:
        sizes, totals = np.bincount(self.codes), self.totals(errors)
        between = (np.vecdot(totals, totals) - sizes.sum()) / max(sizes @ (sizes - 1), 1)
        correlation = np.clip(between, 0, 1)[:, None, None]
        apart, together = self.totals(squares), self.totals(scores) ** 2
        return np.asarray(apart + correlation * (together - apart))

    def nested(self, controls: Controls) -> int:
        cells = ((len(np.unique(f * self.count + self.codes)), f.max()) for f in controls.factors)
        return max((int(last) for count, last in cells if count == last + 1), default=0)

    def draw(self, law: Callable[[Generator, Shape], Draws], rng: Generator, count: int) -> Draws:
        draws = np.take(law(rng, (count, self.count)), self.codes, axis=1)
        return draws / draws.mean(axis=1, keepdims=True) if law is resampling.counts else draws

    def leverage(self, controls: Controls, Q: Floats) -> Leverage:
        vectors, roots = [], []
        for rows in self.members:
            block = np.hstack([controls.basis(rows), Q[rows]])
            U, values, _ = np.linalg.svd(block, full_matrices=False)
            vectors.append(U)
            roots.append(values)
        stacked = sparse.csr_array(sparse.block_diag(vectors))
        in_order = stacked[np.argsort(np.concatenate(self.members))]
        return ClusterLeverage(1 - np.concatenate(roots) ** 2, sparse.csc_array(in_order))


def block_length(n: int) -> int:
    """Rows to a block of a time series: as many blocks as rows in each."""
    return round(sqrt(n))
