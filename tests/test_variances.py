"""The floor, the correction for many columns, and their draws, against closed forms."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import hdboot
from hdboot.debiased.schemes import SCHEMES
from hdboot.study import pitfalls


def two_groups(ones, inside, n=4000):
    """A dummy and a symmetric y, which is plus or minus `inside` in the group and one outside."""
    x = np.arange(n) < ones
    order = np.random.default_rng(0).permutation(n)
    return x[order, None] * 1.0, (np.where(x, inside, 1.0) * (-1.0) ** np.arange(n))[order]


def draws_are_normal(fit, scheme="MBR"):
    return "from the normal limit" in str(fit.bootstrap(scheme, 19))


@pytest.mark.parametrize("ones", [4, 6, 7, 9, 14, 16, 200])
def test_the_floor_fades_with_the_rows_behind_a_column(ones):
    X, y = two_groups(ones, 0.01)
    z = X[:, 0] - X.mean()
    units = np.sum(z**2) ** 2 / np.sum(z**4)
    theirs = sm.OLS(y, sm.add_constant(X)).fit()
    classical, robust = theirs.bse[1] ** 2, theirs.HC3_se[1] ** 2
    fit = hdboot.debiased_lasso(X, y)
    floor = min(classical, robust + (5 / units) ** 2 * classical)
    assert fit.se[0] ** 2 == pytest.approx(floor, rel=2e-3)
    assert fit.cov().iloc[0, 0] == pytest.approx(fit.se[0] ** 2)
    assert draws_are_normal(fit) == (ones < 15)
    assert draws_are_normal(hdboot.debiased_lasso(X, y, method="sparse")) == (ones < 5)
    assert draws_are_normal(hdboot.debiased_lasso(X, y, method="sparse"), "ZC") == (ones < 8)


@pytest.mark.parametrize(("ones", "capped"), [(20, True), (400, False)])
def test_the_floor_grows_with_the_skewness_up_to_its_cap(rng, ones, capped):
    x, y = np.arange(4000) < ones, rng.poisson(0.2, 4000) * 1.0
    y[x], y[-1] = 0.0, 6.0
    z, theirs = x - x.mean(), sm.OLS(y, sm.add_constant(x * 1.0)).fit()
    whole = theirs.resid
    tamed = np.minimum(whole, np.sort(whole)[-2])
    squares = np.mean(tamed**2) + whole**2 - tamed**2
    pooled = z**2 @ squares / np.sum(z**2) ** 2 * 4000 / theirs.df_resid
    lean = np.sum(z**3) / np.sum(z**2) ** 1.5
    s_whole, s = (lean * np.mean(e**3) / np.mean(e**2) ** 1.5 for e in (whole, tamed))
    share = 2 * s_whole + (5 * np.sum(z**4) / np.sum(z**2) ** 2) ** 2
    floors = pooled * np.array([share, 1 / (1 + s / 2)]) + [theirs.HC3_se[1] ** 2, 0]
    assert floors.argmin() == capped
    assert hdboot.debiased_lasso(x[:, None], y).se[0] ** 2 == pytest.approx(floors.min())


@pytest.mark.parametrize("wild", [1, 2])
def test_one_wild_error_raises_no_floor_and_two_do(rng, wild):
    x, y = np.arange(2000) < 20, rng.standard_normal(2000)
    y[-wild:] = 200.0
    ratio = hdboot.debiased_lasso(x[:, None], y).se[0] / 20**-0.5
    assert ratio < 1.7 if wild == 1 else ratio > 3


@pytest.mark.filterwarnings("ignore::hdboot.DataWarning")
@given(st.integers(0, 99), st.integers(2, 50), st.booleans())
@settings(max_examples=20)
def test_one_wild_error_makes_no_finding(seed, ones, inside):
    x, y = np.arange(100) < ones, np.random.default_rng(seed).standard_normal(100)
    y[0 if inside else -1] = 1e6
    fit = hdboot.debiased_lasso(x[:, None], y)
    assert abs(fit.estimate[0]) < 1.01 * fit.se[0]
    assert hdboot.corrt(x[:, None], y, 0).p_value > 0.3


def test_one_wild_error_does_not_hide_the_skewness_of_the_rest(rng):
    """It lowers the residuals of its neighbours. A dummy with no event is still no finding."""
    reps, found = 150, 0
    for _ in range(reps):
        X = np.column_stack([rng.permutation(600) < 20 for _ in range(20)])
        y = (rng.random(600) < 0.1) * 1.0
        y[rng.integers(600)] = 24.0
        found += hdboot.debiased_lasso(X, y).bootstrap(rng=rng).p_values().min() <= 0.05
    assert found / reps < 0.05 + 3 * np.sqrt(0.05 * 0.95 / reps)


def test_a_group_without_counts_is_a_finding_only_where_poissons_law_nearly_says_so(rng):
    """The chance of no count is exp(-expected), which is 0.05 at three."""
    y = rng.permutation(np.arange(20_000) < 2000) * 1.0
    for ones, found in (24, False), (32, True):
        x = (y == 0) & (np.cumsum(y == 0) <= ones)
        p_value = hdboot.debiased_lasso(x[:, None], y).summary().p_value[0]
        assert (p_value <= 0.05) == found == (0.9**ones <= 0.05)


@pytest.mark.parametrize(
    ("ones", "inside", "normal"), [(6, 1.1, True), (6, 1.4, False), (4, 5.0, True), (6, 5.0, False)]
)
def test_a_variance_of_its_own_is_kept_and_resampled(ones, inside, normal):
    X, y = two_groups(ones, inside)
    fit = hdboot.debiased_lasso(X, y)
    assert fit.se[0] == pytest.approx(sm.OLS(y, sm.add_constant(X)).fit(cov_type="HC3").bse[1])
    assert draws_are_normal(fit) == normal
    assert draws_are_normal(fit, "ZC")


def test_a_row_that_is_fitted_exactly_may_be_as_wild_as_the_worst(rng):
    X, y = np.eye(500)[:, :1], stats.norm.ppf((rng.permutation(500) + 0.5) / 500)
    assert hdboot.debiased_lasso(X, y).se[0] == pytest.approx(1.0, abs=0.02)
    y[1] = 30.0
    assert hdboot.debiased_lasso(X, y).se[0] == pytest.approx(30 / stats.norm.isf(0.001), rel=0.01)


def test_many_columns_take_the_excess_off_hc3(rng):
    X = rng.standard_normal((100, 60))
    y = np.abs(X[:, 0]) * rng.standard_normal(100)
    A = sm.add_constant(X)
    theirs, rows = sm.OLS(y, A).fit(), np.linalg.pinv(A)[1:]
    h = theirs.get_influence().hat_matrix_diag
    unbiased = theirs.HC3_se[1:] ** 2 - theirs.scale * rows**2 @ (h / (1 - h))
    se = np.sqrt(np.maximum(unbiased, theirs.bse[1:] ** 2))
    fit = hdboot.debiased_lasso(X, y)
    assert_allclose(fit.se, se)
    assert_allclose(np.diag(fit.cov()), se**2)
    assert np.linalg.eigvalsh(fit.cov()).min() > 0
    assert_allclose(fit.summary().p_value, 2 * stats.t.sf(np.abs(theirs.params[1:] / se), 39))

    boot = hdboot.debiased_lasso(X, y, targets=0).bootstrap(n_resamples=99_999)
    assert boot.critical_value() == pytest.approx(stats.t.isf(0.025, 39), abs=0.03)


@pytest.mark.parametrize("option", [None, "weights", "clusters", "controls"])
def test_with_many_columns_corrt_is_the_same_t_test(rng, option):
    X, y = rng.standard_normal((120, 50)), rng.standard_normal(120)
    given = {"weights": rng.lognormal(size=120), "clusters": np.arange(120) // 3, "controls": [7]}
    options = {option: given[option]} if option else {}
    row = hdboot.debiased_lasso(X, y, **options).summary().loc[0]
    test = hdboot.corrt(X, y, 0, **options)
    assert test.p_value == pytest.approx(row.p_value)
    assert_allclose(test.conf_int(), [row.lower, row.upper], atol=1e-4)


def test_many_absorbed_effects_cost_no_square_array(rng):
    n = 20_000
    X = pd.DataFrame(rng.standard_normal((n, 3))).assign(unit=pd.Categorical(np.arange(n) // 2))
    hdboot.debiased_lasso(X[:100], rng.standard_normal(100), controls="unit")  # loads the kernels
    tracemalloc.start()
    hdboot.debiased_lasso(X, rng.standard_normal(n), controls="unit").bootstrap()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * n * 200


@pytest.mark.filterwarnings("ignore::hdboot.DataWarning")
@given(st.integers(0, 99), st.floats(1e-3, 1e3), st.sampled_from([4, 30]))
@settings(max_examples=12)
def test_errors_follow_the_units_and_not_the_order_or_the_size_of_the_weights(seed, factor, p):
    rng = np.random.default_rng(seed)
    X, y, w = (rng.random((100, p)) < 0.15) * 1.0, rng.lognormal(size=100), rng.lognormal(size=100)
    order, cluster = rng.permutation(100), np.arange(100) // 2
    first = hdboot.debiased_lasso(X, y, weights=w, clusters=cluster)
    second = hdboot.debiased_lasso(
        X[order], -factor * y[order], weights=factor * w[order], clusters=cluster[order]
    )
    assert_allclose(second.se, factor * first.se, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::hdboot.DataWarning")
@pytest.mark.parametrize("option", [None, "weights", "clusters"])
def test_rare_columns_find_nothing_in_skewed_noise(rng, option):
    reps, found = 60, []
    given = {"weights": rng.uniform(0.3, 3, 300), "clusters": np.arange(300) // 3}
    options = {option: given[option]} if option else {}
    schemes = [name for name in SCHEMES if option is None and name != "XYZ"]
    for _ in range(reps):
        X = (rng.random((300, 8)) < 0.04) * 1.0
        y = (rng.random(300) < 0.15) * rng.lognormal(size=300)
        fit, plain = (hdboot.debiased_lasso(X, y, robust=r, **options) for r in (True, "HC3"))
        boots = [fit.bootstrap(name, 39, rng) for name in schemes or ["MBR"]]
        p_values = [boot.p_values().min() for boot in boots]
        p_values += [hdboot.corrt(X, y, 0, 0, s, 39, rng, **options).p_value for s in (None, "MBR")]
        found.append(np.array([*p_values, 8 * plain.summary().p_value.min()]) <= 0.05)
    *ours, hc3 = np.mean(found, axis=0)
    assert max(ours) < 0.05 + 3.5 * np.sqrt(0.05 * 0.95 / reps) < hc3


def test_common_dummies_find_nothing_in_counts(rng):
    reps = 300
    studies = (pitfalls.common_dummies(rng) for _ in range(reps))
    boots = (hdboot.debiased_lasso(each.X, each.y).bootstrap("MBR", 39, rng) for each in studies)
    found = np.mean([boot.p_values().min() <= 0.05 for boot in boots])
    assert found < 0.05 + 3.5 * np.sqrt(0.05 * 0.95 / reps)


def test_a_rare_exposure_that_matters_is_found(rng):
    reps = 20
    studies = (pitfalls.rare_effect(rng) for _ in range(reps))
    fits = (hdboot.debiased_lasso(each.X[:, :3], each.y, **each.options) for each in studies)
    found = np.mean([fit.bootstrap().p_values()[0] <= 0.05 for fit in fits])
    assert found > 0.95 - 3.5 * np.sqrt(0.05 * 0.95 / reps)
