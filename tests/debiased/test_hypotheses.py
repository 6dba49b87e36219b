"""One-sided questions, false discovery rates, and families of contrasts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from statsmodels.stats.multitest import multipletests

import hdboot
from hdboot.debiased.schemes import SCHEMES


@pytest.mark.parametrize("scheme", ["MBR", "XYZ", "RZC"])
def test_a_one_sided_bound_is_where_the_test_turns(data, scheme):
    boot = hdboot.debiased_lasso(*data, targets=0).bootstrap(scheme, 199)
    for alternative, end, open_end, inward in [
        ("greater", "lower", "upper", 1e-6),
        ("less", "upper", "lower", -1e-6),
    ]:
        bounds = boot.conf_int(alternative=alternative).loc[0]
        p = [
            boot.test(0, bounds[end] + d, alternative=alternative).p_value
            for d in (inward, -inward)
        ]
        assert p[0] > 0.05 >= p[1] and np.isinf(bounds[open_end])
    tails = boot.conf_int(0.9, equal_tailed=True)
    assert boot.conf_int(alternative="greater").lower.equals(tails.lower)


@pytest.mark.parametrize("adjust", [None, "romano-wolf", "westfall-young", "fdr-bh", "fdr-by"])
def test_one_sided_p_values_see_only_their_side(data, adjust):
    boot = hdboot.debiased_lasso(*data).bootstrap()
    greater, less = (boot.p_values(adjust, alternative=side) for side in ("greater", "less"))
    assert greater[0] < 0.05 and less[0] > 0.95 and less[3] < greater[3]


@pytest.mark.parametrize(("adjust", "theirs"), [("fdr-bh", "fdr_bh"), ("fdr-by", "fdr_by")])
def test_false_discovery_rules_are_statsmodels_on_normal_tails(rng, adjust, theirs):
    """ZC's draws are exactly normal, so the pooled p-values tend to the normal ones."""
    X = rng.standard_normal((400, 40))
    fit = hdboot.debiased_lasso(
        X, X[:, :20].sum(axis=1) / 12 + rng.standard_normal(400), robust=False
    )
    expected = multipletests(2 * norm.sf(np.abs(fit.estimate / fit.se)), method=theirs)[1]
    assert_allclose(fit.bootstrap("ZC", 20000).p_values(adjust), expected, rtol=0.15, atol=0.01)


def test_one_effect_is_found_among_thousands_with_few_resamples(rng):
    X = rng.standard_normal((80, 2000))
    boot = hdboot.debiased_lasso(X, 2 * X[:, 5] + rng.standard_normal(80)).bootstrap("MBR", 199)
    assert boot.p_values("fdr-bh")[5] < 0.01 and boot.p_values("fdr-by")[5] < 0.05
    assert multipletests(boot.p_values(None), method="fdr_bh")[1][5] > 0.3


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("settings", [{}, {"penalty": "quantile"}])
def test_a_contrast_of_one_coefficient_is_that_coefficient(data, scheme, settings):
    fit = hdboot.debiased_lasso(data[0] * 3, data[1], targets=[0, 3], **settings)
    contrasts = fit.contrast({"twice": {0: 2}, "minus": {3: -1}})
    (a, b), (c, d) = fit.bootstrap(scheme, 99).conf_int().to_numpy()
    assert_allclose(contrasts.bootstrap(scheme, 99).conf_int(), [[2 * a, 2 * b], [-d, -c]])


@pytest.mark.parametrize(
    "settings", [{}, {"robust": "HC3"}, {"penalty": "quantile"}, {"robust": False}]
)
def test_contrasts_agree_with_the_covariance(data, rng, settings):
    fit = hdboot.debiased_lasso(*data, targets=[0, 1, 3], **settings)
    C = pd.DataFrame(rng.standard_normal((4, 3)), columns=[0, 1, 3])
    assert_allclose(np.diag(fit.cov()), fit.se**2)
    assert_allclose(fit.contrast(C).estimate, C @ fit.estimate)
    if settings:  # by default a contrast has a floor of its own, which the next test checks
        assert_allclose(fit.contrast(C).se ** 2, np.diag(C @ fit.cov() @ C.T))


def test_a_contrast_has_the_floor_of_the_column_that_it_would_be(rng):
    X, y = (rng.random((300, 2)) < 0.04).astype(float), rng.lognormal(0, 1.5, 300)
    y[X.any(axis=1)] = rng.uniform(0, 0.2, X.any(axis=1).sum())
    gap = {"gap": {0: 1, 1: -1}}
    fit, plain = (hdboot.debiased_lasso(X, y, robust=robust) for robust in (True, "HC3"))
    recoded = hdboot.debiased_lasso(np.c_[X[:, 0], X.sum(axis=1)], y)
    assert_allclose(fit.contrast(gap).se, recoded.se[0])
    assert fit.contrast(gap).se["gap"] > 5 * plain.contrast(gap).se["gap"]
    assert_allclose(np.diag(fit.cov()), fit.se**2)


def test_refusals(data):
    with pytest.warns(hdboot.DataWarning):
        fit = hdboot.debiased_lasso(np.c_[data[0], data[0][:, 1]], data[1], targets=[0, 1, 2])
    faults = {
        "Unknown target 9": lambda: fit.contrast({"gap": {9: 1}}),
        "'gap' has only zeros": lambda: fit.contrast({"gap": {0: 0}}),
        "use 1, which cannot be estimated": lambda: fit.contrast({"gap": {0: 1, 1: -1}}),
        "a name and its weights": lambda: fit.contrast({0: 1, 2: -1}),
        "missing": lambda: fit.contrast({"gap": {0: np.nan}}),
        "alternative": lambda: fit.bootstrap().test(alternative="larger"),
        "two tails": lambda: fit.bootstrap().conf_int(equal_tailed=True, alternative="less"),
    }
    for message, call in faults.items():
        with pytest.raises(ValueError, match=message):
            call()
