# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Five bootstraps for CorrT
#
# {cite:t}`bradic2017` propose to calibrate CorrT by resampling instead of by its normal limit. This
# chapter derives their five schemes, builds them in numpy, and explains one change that we make to
# the paired scheme.
#
# To show the schemes where it matters, we test a false hypothesis: that a large coefficient is
# zero.

# %%
import numpy as np

import hdboot
from hdboot import resampling
from hdboot.penalties import quantile
from hdboot.solvers.lasso import Matrix, scaled_lasso
from hdboot.solvers.program import solve_program
from hdboot.study import display, scenarios
from hdboot.study.tables import CORRT_SETTINGS

rng, n, p, B = np.random.default_rng(0), 100, 150, 499
X = scenarios.toeplitz(0.5, rng, (n, p))
y = X @ np.full(p, 2 / np.sqrt(p)) + X[:, 0] + rng.standard_normal(n)
x, W = X[:, 0], X[:, 1:]


def solve(W, V):
    """The coefficients and residual of CorrT's program, tuning included."""
    level = quantile(*W.shape)
    eta = level * scaled_lasso(Matrix(W), V[None], level).sigma
    fits = solve_program(Matrix(W), V[None], eta)
    return fits.coef[0], fits.residual[0]


def statistic(e, u):
    return np.sqrt(n) * (e @ u) / (np.linalg.norm(e) * np.linalg.norm(u))


(_, e), (theta, u) = solve(W, y), solve(W, x)
T = statistic(e, u)

# %% [markdown]
# ## Resample the column, and not the response
#
# The bootstraps of the de-sparsified Lasso rebuild $y$ from $\hat\beta$. With dense coefficients
# there is no good $\hat\beta$ to build on. But {eq}`corrt-split` shows that the randomness that
# matters is in $u$, with $\hat\varepsilon$ held fixed, and the regression that produces $u$ *is*
# sparse. So we resample that one.
#
# 1. Centre the residuals: $\bar u = \hat u - \text{mean}(\hat u)$.
# 2. Make new ones, $u^*$. RB draws them from $\bar u$ with replacement. MBG, MBR and MBM take
#    $\bar u_i \xi_i$, with the multipliers of {doc}`the wild bootstraps <residual-and-wild>`.
# 3. Set $x^* = W\hat\theta + u^*$, and solve {eq}`program` for it, to get the residual $\hat u^*$.
# 4. Compute $T^*$ from $\hat\varepsilon$ and $\hat u^*$, as in {eq}`corrt`.
#
# Since $\mathrm{E}^*[\hat\varepsilon^\top u^*] = 0$, the null hypothesis holds in the resamples
# whether or not it holds in the data. Solving the program again lets $T^*$ imitate the second term
# of {eq}`corrt-split`, which the normal limit ignores. The wild schemes also give
# $\hat\varepsilon^\top u^*$ the variance $\sum_i \hat\varepsilon_i^2 \bar u_i^2$, which stays right
# if the size of the error depends on $u$.


# %%
def check(scheme, draws):
    p_value = (1 + np.sum(np.abs(draws) >= abs(T))) / (B + 1)
    result = hdboot.corrt(X, y, 0, 0.0, scheme, B, rng=1, **CORRT_SETTINGS)
    assert np.allclose([T, p_value], [result.statistic, result.p_value])
    print(f"{scheme:3}  p = {p_value:.3f}, as in the package")


u = u - u.mean()
rows = np.random.default_rng(1).integers(n, size=(B, n))
laws = {"MBG": resampling.gaussian, "MBR": resampling.rademacher, "MBM": resampling.mammen}
new_residuals = {"RB": u[rows]} | {
    scheme: u * law(np.random.default_rng(1), (B, n)) for scheme, law in laws.items()
}
for scheme, u_stars in new_residuals.items():
    check(scheme, [statistic(e, solve(W, W @ theta + u_star)[1]) for u_star in u_stars])

# %% [markdown]
# ## The paired bootstrap
#
# PB follows {doc}`the xyz-paired bootstrap <xyz-paired>`. It projects $\bar u$ out of each column
# of $W$ to get $\hat W$, sets $\hat x = \hat W\hat\theta + \bar u$, and draws rows of
# $(\hat\varepsilon, \hat x, \hat W)$.
#
# Here we depart from the printed recipe. Drawing $\hat\varepsilon_i$ and $\bar u_i$ together keeps
# their correlation:
#
# $$
# \mathrm{E}^*[\hat\varepsilon^{*\top} u^*] = \hat\varepsilon^\top \bar u .
# $$ (paired-centre)
#
# That is the numerator of $T$ itself. So $T^*$ would be centred near $T$, about half the draws
# would exceed it, and the test would hardly ever reject. In the paper's Table 5, PB is as powerful
# as the other schemes, so the authors presumably imposed the null hypothesis in some way.
#
# :::{admonition} Our reading
# We project $\bar u$ out of $\hat\varepsilon$ too, as the paper does for every column of $W$. The
# mean in {eq}`paired-centre` is then zero.
# :::

# %%
W_hat = W - np.outer(u, u @ W) / (u @ u)
e_hat = e - u * (u @ e) / (u @ u)
u_stars = [solve(W_hat[i], (W_hat @ theta + u)[i])[1] for i in rows]

as_printed = [statistic(e[i], u_star) for i, u_star in zip(rows, u_stars, strict=True)]
as_read = [statistic(e_hat[i], u_star) for i, u_star in zip(rows, u_stars, strict=True)]
check("PB", as_read)
print(f"As printed, p = {(1 + np.sum(np.abs(as_printed) >= abs(T))) / (B + 1):.3f}")

# %% tags=["hide-input"]
fig, ax = display.panels(height=2.6)
bins, colour = np.linspace(-4, 7, 45), display.look("PB")["color"]
ax.hist(as_printed, bins, color="0.75", label="As printed")
ax.hist(as_read, bins, histtype="step", lw=1.5, color=colour, label="As we read it")
ax.axvline(T, color="k", linestyle="--", label="Observed T")
ax.set(xlabel="T*", ylabel="Resamples")
display.figure(
    fig,
    "The paired bootstrap's statistic under a false hypothesis, on the same 499 draws of rows.",
    "As printed, the histogram surrounds the observed statistic. As we read it, it is near zero.",
)

# %% [markdown]
# ## Takeaways
#
# - The bootstraps resample the sparse regression, of $x$ on $W$, and keep $\hat\varepsilon$.
# - The resampled programs involve neither $y$ nor $\beta_1^\circ$. One set of them serves every
#   null value, which makes {doc}`intervals <corrt-intervals>` affordable.
# - The paper offers these schemes without proof. The evidence for them is {doc}`Table 5 <table-5>`.
