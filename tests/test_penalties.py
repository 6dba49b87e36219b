import numpy as np
import pytest
from scipy.stats import norm

import hdboot
from hdboot import penalties


def test_the_quantile_level_solves_its_equation():
    L = penalties.quantile(100, 150) * np.sqrt(100 / 2)
    assert norm.ppf(1 - (L**4 + 2 * L**2) / 150) == pytest.approx(L)
    assert penalties.quantile(100, 150) == pytest.approx(0.2138, abs=1e-4)


def test_the_fit_reports_its_level(data):
    fit = hdboot.debiased_lasso(*data, penalty="Universal")
    assert fit.penalty == pytest.approx(np.sqrt(2 * np.log(60) / 50))
    assert fit.estimate.equals(hdboot.debiased_lasso(*data, penalty=fit.penalty).estimate)


def test_cross_validation_minimises_the_held_out_error(data, slow_lasso, monkeypatch):
    X, y = data[0][:, :20], data[1]
    monkeypatch.setattr(penalties, "CV_GRID", np.array([4.0, 2.0, 1.0, 0.01]))
    levels, errors = penalties.CV_GRID * penalties.quantile(50, 20), np.zeros(4)
    for k, level in enumerate(levels):
        for test in np.arange(50) % 10 == np.arange(10)[:, None]:
            A, b = X - X[~test].mean(axis=0), y - y[~test].mean()
            errors[k] += np.sum((b - A @ slow_lasso(A[~test], b[~test], level))[test] ** 2)
    fit = hdboot.debiased_lasso(X, y, penalty="cv", standardize=False)
    assert fit.penalty == pytest.approx(levels[errors.argmin()])


def test_cross_validated_scores_do_not_depend_on_the_targets(data):
    one, two = (hdboot.debiased_lasso(*data, nodewise_penalty="cv", targets=t) for t in (3, [0, 3]))
    assert one.estimate[3] == pytest.approx(two.estimate[3])
