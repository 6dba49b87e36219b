"""The de-sparsified Lasso."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from .arguments import Names, Seed, check_flags, check_level
from .bootstrap import Bootstrap, resample
from .design import Design, prepare
from .desparsify import Model, desparsify
from .messages import SHOWN, Displayed, strongest
from .penalties import nodewise_level, read_penalty, response_level
from .resources import one_blas_thread, require_memory, worker_count
from .scores import nodewise_residuals, normalise, read_scores, thin_scores_note
from .solvers.compiled import Floats


def debiased_lasso(
    X: Any,
    y: Any,
    *,
    targets: Names | None = None,
    penalty: str | float = "quantile",
    nodewise_penalty: str | float = "half-quantile",
    scores: Any = None,
    robust: bool = True,
    df_correction: bool = True,
    intercept: bool = True,
    standardize: bool = True,
    n_jobs: int | None = None,
) -> "DebiasedLasso":
    r"""Estimate coefficients of a linear model, which may have more columns than rows.

    The scaled Lasso minimises
    :math:`\|y - X\beta\|^2/(2n\sigma) + \sigma/2 + \lambda_0\|\beta\|_1`. Its estimate is
    corrected to :math:`b_j = \hat\beta_j + Z_j^\top(y - X\hat\beta)/n`, where the score
    :math:`Z_j` is the residual of column j on the others, with :math:`Z_j^\top X_j/n = 1`.

    Parameters
    ----------
    X : array, data frame or sparse matrix of shape (n, p)
        Coefficients are named by column label, or by position from 0 if there are no labels.
    y : array or series of shape (n,)
        The response.
    targets : name or list of names, optional
        The coefficients of interest; all of them if None.
    penalty, nodewise_penalty : {"quantile", "half-quantile", "universal", "cv"} or float
        The level :math:`\lambda_0` for y, and for the scores. "cv" chooses it by ten-fold
        cross-validation; resamples keep the level, and estimate :math:`\sigma` again.
    scores : data frame or array, optional
        The `scores` of an earlier fit on the same X, to skip the nodewise Lasso.
    robust : bool
        Use standard errors that allow for heteroscedasticity.
    df_correction : bool
        Divide sums of squares by n - s, where s counts the Lasso's non-zeros, instead of n.
    intercept : bool
        Fit an unpenalised intercept, by centring.
    standardize : bool
        Penalise the columns at unit standard deviation. Results keep the data's own scale.
    n_jobs : int, optional
        Threads, here and in `bootstrap`; -1 is all cores. The answer does not depend on it.

    Returns
    -------
    DebiasedLasso

    Warns
    -----
    DataWarning
        If columns are constant, duplicated, or explained exactly by others.

    Examples
    --------
    >>> import numpy as np, hdboot
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 150))
    >>> y = 2 * X[:, 0] + rng.standard_normal(100)
    >>> fit = hdboot.debiased_lasso(X, y, targets=[0, 1])
    >>> fit.estimate.round().abs().tolist()
    [2.0, 0.0]
    """
    check_flags(robust=robust, df_correction=df_correction)
    workers = worker_count(n_jobs)
    penalty = read_penalty(penalty, "penalty")
    nodewise_penalty = read_penalty(nodewise_penalty, "nodewise_penalty")
    with one_blas_thread():
        design = prepare(X, y, targets, intercept, standardize)
        require_memory(
            6.0 * design.X.n * len(design.columns),
            f"Scoring {len(design.columns):,} targets",
            "Pass fewer columns as targets.",
        )
        level = response_level(penalty, design.X, design.y[None], intercept)
        lasso = design.fit_response(level)
        coef = lasso.coef[0]
        if scores is None:
            nodewise = nodewise_level(nodewise_penalty, design.X, intercept)
            design, Z = normalise(design, nodewise_residuals(design, nodewise, workers))
        else:
            design, Z = normalise(design, read_scores(scores, design))
        model = Model(
            design.X, design.columns, Z, coef, lasso.residual[0], lasso.sigma[0], level,
            robust, df_correction, intercept,
        )  # fmt: skip
        correction, se = desparsify(model, lasso, Z)
    estimate = (coef[design.columns] + correction[0]) / design.units
    notes = design.warn() + thin_scores_note(design, Z)
    return DebiasedLasso(notes, design, model, estimate, se[0] / design.units, workers)


@dataclass(frozen=True, repr=False, eq=False)
class DebiasedLasso(Displayed):
    """What `debiased_lasso` returns.

    Attributes
    ----------
    notes : tuple of str
        Anything unusual that was met in the data.
    """

    notes: tuple[str, ...]
    _design: Design
    _model: Model
    _estimate: Floats
    _se: Floats
    _workers: int

    @property
    def estimate(self) -> pd.Series:
        """The de-sparsified estimates of the targets; NaN where `status` is not "ok"."""
        return self._design.series(self._estimate, np.nan, "estimate")

    @property
    def se(self) -> pd.Series:
        """Their standard errors; infinite where `status` is not "ok"."""
        return self._design.series(self._se, np.inf, "se")

    @property
    def status(self) -> pd.Series:
        """For each target, "ok", "constant", "duplicate" or "collinear"."""
        return self._design.statuses()

    @property
    def lasso(self) -> pd.Series:
        """The scaled Lasso's coefficients for every column; of duplicates, it uses the first."""
        coef = np.zeros(len(self._design.labels))
        coef[self._design.kept] = self._model.coef
        return pd.Series(coef / self._design.scale, self._design.labels, name="lasso")

    @property
    def sigma(self) -> float:
        """The estimated standard deviation of the errors."""
        return float(self._model.sigma * self._model.inflation(self._model.coef))

    @property
    def penalty(self) -> float:
        """The level at which y was fitted."""
        return self._model.level

    @property
    def scores(self) -> pd.DataFrame:
        """The scores, a column for each target; zeros where `status` is not "ok"."""
        design = self._design
        Z = design.spread(self._model.Z / design.units, 0.0)
        return pd.DataFrame(Z, design.rows, design.names)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Tabulate the targets, with individual intervals and p-values from the normal limit.

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        DataFrame
            Columns estimate, se, lower, upper, p_value, lasso and status.

        Examples
        --------
        >>> import numpy as np, hdboot
        >>> X = np.random.default_rng(0).standard_normal((100, 151))
        >>> X, y = X[:, 1:], 2 * X[:, 1] + X[:, 0]
        >>> fit = hdboot.debiased_lasso(X, y)
        >>> fit.summary().query("p_value < 1e-6").index.tolist()
        [0]
        """
        check_level(level)
        b, se, spread = self._estimate, self._se, self._design.spread
        margin = ndtri((1 + level) / 2) * se
        columns = {
            "estimate": spread(b, np.nan),
            "se": spread(se, np.inf),
            "lower": spread(b - margin, -np.inf),
            "upper": spread(b + margin, np.inf),
            "p_value": spread(2 * ndtr(-np.abs(b) / se), 1.0),
            "lasso": self.lasso.to_numpy()[self._design.targets],
            "status": self.status.to_numpy(),
        }
        return pd.DataFrame(columns, self._design.names)

    def bootstrap(self, scheme: str = "MBR", n_resamples: int = 999, rng: Seed = 0) -> Bootstrap:
        """Resample the estimator, for simultaneous intervals and tests over the targets.

        Parameters
        ----------
        scheme : {"RB", "MBG", "MBR", "MBM", "XYZ", "ZC", "RZC"}
            Residual; wild, with Gaussian, Rademacher or Mammen multipliers; xyz-paired; or
            Zhang and Cheng's, plain or robust. In any case.
        n_resamples : int
            The number of resamples, B.
        rng : int, numpy.random.Generator or None
            The source of the draws. None gives new ones on each call.

        Returns
        -------
        Bootstrap

        Examples
        --------
        >>> import numpy as np, hdboot
        >>> X = np.random.default_rng(0).standard_normal((100, 151))
        >>> X, y = X[:, 1:], 2 * X[:, 1] + X[:, 0]
        >>> fit = hdboot.debiased_lasso(X, y)
        >>> boot = fit.bootstrap("RB", n_resamples=499, rng=1)
        >>> boot.conf_int().query("lower > 0").index.tolist()
        [0]
        """
        return resample(self, scheme, n_resamples, rng)

    def _heading(self) -> str:
        design = self._design
        return (
            f"De-sparsified Lasso: {design.X.n} rows, {len(design.labels)} columns, "
            f"sigma {self.sigma:.4g}. Individual 95% intervals from the normal limit"
            + (f", for the {SHOWN} strongest targets." if len(design.targets) > SHOWN else ".")
        )

    def _table(self) -> pd.DataFrame:
        return self.summary().iloc[strongest((self.estimate / self.se).abs(), SHOWN)]
