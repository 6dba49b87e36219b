"""The test at any null value."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..data.design import Design
from ..data.response import two_values_note
from ..diagnostics import dependence
from ..messages import InputError, listing
from ..penalties import quantile
from ..solvers.least_squares import Span
from ..tuning import fit_response
from .null_law import Limit
from .statistic import directions
from .tuned import Program


def examine_response(design: Design, y: Floats, span: Span | None) -> tuple[str, ...]:
    """Refuse a y without noise, and note what else it shows. `span` is that of an exact fit."""
    lasso = fit_response(design, quantile(design.X.n, design.X.p))
    selected = int(np.count_nonzero(lasso.coef))
    return dependence(design, lasso.residual[0], selected, span) + two_values_note(y)


@dataclass(frozen=True)
class Procedure:
    """All that stays fixed as the null value changes. `U` holds the directions of u."""

    design: Design
    program: Program
    U: Floats
    reference: Limit
    notes: tuple[str, ...]
    response_notes: tuple[str, ...]
    ordered: bool  # whether the targets were given in an order

    def response(self, null: Floats) -> Floats:
        design = self.design
        coef: Floats = null[design.targets.estimable] * design.units
        return np.asarray(design.y - coef @ design.X.columns[design.columns])

    def noise(self, V: Floats) -> Floats:
        noise = self.program.noise(V)
        if noise.collapsed.any():
            raise InputError(
                "The fit leaves no residual: y is an exact combination of the columns of X, at or "
                f"near the null value of {listing(self.design.targets.names)}. "
                "Drop any derived from y."
            )
        return noise.sigma

    def run(self, V: Floats) -> tuple[Floats, Floats, bool]:
        """For each row of V, the targets' statistics and the p-value; was any row relaxed?"""
        fits = self.program.solve(V, self.noise(V))
        errors = directions(fits.residual) / np.sqrt(self.design.X.n)
        T, thin = self.reference.statistic.observed(self.U, errors)
        p_values = self.reference.p_values(np.abs(T).max(axis=1, initial=0.0), errors, thin)
        return T, p_values, bool(fits.relaxed.any())
