"""CorrT's statistic: the product of the two residuals, over an estimate of its spread."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import ROUNDING, TINY, Bools, Floats
from ..data.clusters import Leverage
from ..data.design import Design
from ..resampling import sums_of_squares
from ..rules import Plan
from ..solvers.lasso import weigh
from ..solvers.least_squares import Span
from ..variances import Guarded, excess, guard


def directions(residual: Floats, weights: Floats | None = None) -> Floats:
    """sqrt(n) u / |u| for each row u, so that T is its product with the unit vector of e."""
    weighted = weigh(residual, weights)
    size = np.sqrt(np.vecdot(weighted, residual) / residual.shape[-1])
    return weighted / np.where(size > 0, size, np.nan)[..., None]


@dataclass(frozen=True)
class Correlation:
    """As published, T = sqrt(n) e'u / (|e| |u|); n is less the rank of any controls.

    `U` holds directions and `errors` unit vectors, one to a row.
    """

    design: Design
    plan: Plan
    name = "CorrT as published"

    def observed(self, U: Floats, errors: Floats) -> tuple[Floats, Bools]:
        """T by row of `errors` and target; and which of them are too thin to be resampled."""
        T = self.resampled(U, errors).T
        return T, np.zeros(T.shape, bool)

    def resampled(self, U: Floats, errors: Floats) -> Floats:
        """T* by row of `U` and row of `errors`."""
        share = float(np.sqrt(1 - self.design.absorbed / self.design.X.n))
        return share * (U @ errors.T)

    def paired(self, U: Floats, errors: Floats, weights: Floats) -> Floats:
        """When row b of `U` is from a resample of the rows, which draws the errors too."""
        squares = sums_of_squares(errors.T, weights, self.design.recentre)
        return U @ errors.T / np.sqrt(np.where(squares > ROUNDING, squares, np.nan))

    def terms(self, U: Floats, e: Floats) -> Floats:
        """Rows whose inner products are the correlations of the statistics."""
        return np.asarray(U / np.sqrt(U.shape[1]))


@dataclass(frozen=True)
class SelfNormalised(Correlation):
    """Ours, T = sum(e u) / sqrt(sum(e^2 u^2 / (1 - h))), with the terms summed within clusters.

    `leverage` is that of whatever was projected out of y exactly, and `freedom` what that left.
    `inflation` makes up for the leverage of the columns that only u was fitted on; the program
    for y tends to use them too, in the rows where both are large.
    """

    leverage: Leverage | None
    freedom: int
    inflation: Floats | float = 1.0
    name: str = "Robust CorrT"

    def observed(self, U: Floats, errors: Floats) -> tuple[Floats, Bools]:
        guarded = self._guarded(U, errors)
        return _ratio(errors @ U.T, guarded.variance), guarded.thin

    def resampled(self, U: Floats, errors: Floats) -> Floats:
        """A resample's columns are chosen with no regard to the errors, so none is inflated."""
        return _ratio(U @ errors.T, self._variance(U, errors).T)

    def _guarded(self, U: Floats, errors: Floats) -> Guarded:
        robust = self._variance(U * self.inflation, errors)
        return guard(self.plan, self.design, U.T, robust, errors, self.freedom)

    def _variance(self, U: Floats, errors: Floats) -> Floats:
        clusters = self.design.clusters
        plain = clusters.variance(self._restored(errors, 0.5), U.T)
        if self.leverage is None or self.design.clustered:
            return plain
        # A residual holds a share h of the other rows' errors, so that `plain` falls short where
        # the variances are unequal. Leaving each row out, less that share, does not.
        left_out = clusters.variance(self._restored(errors, 1), U.T)
        return np.maximum(plain, left_out - excess(U.T, errors, self.freedom, self.leverage))

    def paired(self, U: Floats, errors: Floats, weights: Floats) -> Floats:
        # The errors are drawn as they are, and no fit takes a part of them.
        once = np.divide(U, weights, out=np.zeros_like(U), where=weights > 0)
        return _ratio(U @ errors.T, self.design.clusters.variance(once, errors.T, weights))

    def terms(self, U: Floats, e: Floats) -> Floats:
        terms = self.design.clusters.totals(U * self.inflation * self._restored(e[None], 0.5))
        return np.asarray(terms / np.maximum(np.linalg.norm(terms, axis=1, keepdims=True), TINY))

    def _restored(self, errors: Floats, power: float) -> Floats:
        sigma = np.full(len(errors), self.freedom**-0.5)
        return errors if self.leverage is None else self.leverage.restore(errors, power, sigma)


@dataclass(frozen=True)
class Studentised(SelfNormalised):
    """The t test: the variance is from the residuals of y on the `whole` of X, targets included.

    With many columns, residuals under the null hold so much of a real effect that they hide it.
    """

    whole: Span = field(kw_only=True)

    def _guarded(self, U: Floats, errors: Floats) -> Guarded:
        assert self.leverage is not None
        residual = self.whole.residual(errors)
        sigma = np.linalg.norm(residual, axis=1) / np.sqrt(self.freedom)
        robust = self.design.clusters.variance(self.leverage.restore(residual, 1, sigma), U.T)
        return guard(self.plan, self.design, U.T, robust, residual, self.freedom, self.leverage)


def _ratio(total: Floats, variance: Floats) -> Floats:
    """Terms that are all zero are no evidence."""
    return total / np.sqrt(np.maximum(variance, ROUNDING**2))
