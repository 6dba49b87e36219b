"""The CorrT program, for many responses or row weights on one design."""

from dataclasses import dataclass

import numpy as np

from .compiled import Bools, Floats
from .lasso import ABSENT, ConvergenceError, Matrix, centered, root_mean_square, weigh
from .reference import solve_with_cvxpy
from .simplex import INFEASIBLE, SOLVED, UNCERTIFIED, dual_simplex


@dataclass(frozen=True)
class ProgramFits:
    """Solutions, one to a row, and which needed a relaxation or the fallback solver."""

    coef: Floats
    residual: Floats
    relaxed: Bools
    fell_back: Bools


def solve_program(
    W: Matrix,
    V: Floats,
    eta: Floats,
    *,
    log_power: int | None = 1,
    weights: Floats | None = None,
    center: bool = False,
) -> ProgramFits:
    """Minimise |v|_1 for each row of V, where r = V - W v must satisfy

        max |W'r / n| <= eta,   max |r| <= |V| / log(n)^log_power,
        V'r >= 0.01 |V|^2 / sqrt(log n).

    Where neither solver finds such a v, or `log_power` is None, the last two constraints are
    dropped. That leaves the Dantzig selector, which always exists. `weights` are the counts of a
    resample of the rows, and `center` fits an intercept, for which W must have centred columns.
    """
    count, n = V.shape
    V = centered(V, weights) if center else V
    # The program is homogeneous, so solve it at unit size, where the tolerances apply.
    size = np.maximum(root_mean_square(V, weights), 1e-150)[:, None]
    unit, bounds = np.divide(V, size, order="C"), eta / size[:, 0]
    mu, kappa = np.inf, -np.inf
    if log_power is not None:
        mu, kappa = np.sqrt(n) / np.log(n) ** log_power, 0.01 / np.sqrt(np.log(n))
    means = weights @ W.values / n if center and weights is not None else np.zeros((count, W.p))
    coef, status = dual_simplex(
        W.rows, W.columns, unit, weigh(unit, weights) @ W.values / n,
        ABSENT if weights is None else weights, means, bounds, mu, kappa,
    )  # fmt: skip

    fell_back = status == UNCERTIFIED
    for b in np.flatnonzero(fell_back):
        rows = np.repeat(np.arange(n), 1 if weights is None else weights[b].astype(np.intp))
        try:
            v = solve_with_cvxpy(W.rows[rows] - means[b], unit[b, rows], bounds[b], mu, kappa)
        except ConvergenceError:
            v = None
        coef[b], status[b] = (0.0, INFEASIBLE) if v is None else (v, SOLVED)
    coef *= size

    if (relaxed := status == INFEASIBLE).any():
        if log_power is None:
            raise ConvergenceError(
                "The CorrT program is too ill-conditioned to solve. Use a larger penalty."
            )
        kept = None if weights is None else weights[relaxed]
        again = solve_program(
            W, V[relaxed], eta[relaxed], log_power=None, weights=kept, center=center
        )
        coef[relaxed] = again.coef
        fell_back[relaxed] |= again.fell_back
    residual = V - coef @ W.columns
    return ProgramFits(
        coef, centered(residual, weights) if center else residual, relaxed, fell_back
    )
