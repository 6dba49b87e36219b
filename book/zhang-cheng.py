# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Bootstrapping the linear term: ZC and RZC
#
# If the remainder in {eq}`decomposition` is negligible, nothing needs refitting. This chapter
# derives the scheme of {cite:t}`zhangcheng2017`, ZC, and the robust version that
# {cite:t}`bradic2017` propose, RZC. It also shows that their critical value is in different units
# from that of the other five.
#
# This time the errors have standard deviation $|X_{i2}|$, as in Tables 2 and 4.

# %%
import numpy as np

import hdboot
from hdboot.study import display
from hdboot.study.tables import GROUP, LASSO_SETTINGS

rng, n, B = np.random.default_rng(0), 200, 999
X = rng.standard_normal((n, 300))
y = X[:, 0] + X[:, 1] + np.abs(X[:, 1]) * rng.standard_normal(n)
fit = hdboot.debiased_lasso(X, y, targets=GROUP, **LASSO_SETTINGS)
Z, r = fit.scores.to_numpy(), y - X @ fit.lasso.to_numpy()

# %% [markdown]
# ## Two normal vectors
#
# Without the remainder, $\sqrt n\,(b_j - \beta_j) = \sum_i Z_{ij}\varepsilon_i/\sqrt n$. Over the
# group this is a sum of independent vectors, with covariances
#
# $$
# \Omega_{jk} = \frac1n \sum_i Z_{ij} Z_{ik} \sigma_i^2 .
# $$ (covariance)
#
# Its largest entry behaves like that of a normal vector with the same covariances, even when the
# group is large. We can draw such a vector without forming $\Omega$. If the $\xi_i$ are independent
# standard normals, then $\sum_i Z_{ij} s_i \xi_i/\sqrt n$ is normal, and its covariances are
# {eq}`covariance` with $s_i$ in place of $\sigma_i$. It remains to choose $s_i$:
#
# $$
# \text{ZC:}\quad \frac{\hat\sigma}{\sqrt n} \max_G \Big|\sum_i Z_{ij}\xi_i\Big|,
# \qquad
# \text{RZC:}\quad \frac{1}{\sqrt n} \max_G \Big|\sum_i Z_{ij} r_i \xi_i\Big| .
# $$ (zc)
#
# With $q$ the quantile of these draws, the set is $b_j \pm q/\sqrt n$.

# %%
xi = np.random.default_rng(1).standard_normal((B, n))
for scheme, s in {"ZC": np.sqrt(np.mean(r**2)), "RZC": r}.items():
    q = np.sort(np.abs((s * xi) @ Z).max(axis=1) / np.sqrt(n))[950 - 1]
    intervals = fit.bootstrap(scheme, B, rng=1).conf_int()
    assert np.allclose(intervals.upper, fit.estimate + q / np.sqrt(n))
    print(f"{scheme:3}  q = {q:.3f}, as in the package")

# %% [markdown]
# ## What unequal variances do
#
# The columns are independent, so $Z_j$ is close to $X_j$. With $\sigma_i = |X_{i2}|$, the variance
# $\Omega_{jj}$ is then near $\mathrm{E}[X_j^2 X_2^2]$. That is one for every column but the second.
# For the second it is $\mathrm{E}X_2^4$, which is three for a normal design and nine for a centred
# exponential one.
#
# ZC gives every coefficient the same variance, so it underrates the second, and under-covers. RZC
# estimates each variance, but it is not studentised: all its intervals have one width, which the
# noisiest coefficient drives up. A studentised scheme widens only the interval that needs it.

# %% tags=["hide-input"]
fig, ax = display.panels(height=2.8)
for scheme in ("MBR", "ZC", "RZC"):
    lower, upper = fit.bootstrap(scheme, B).conf_int().to_numpy().T
    half = np.sqrt(n) * (upper - lower) / 2
    ax.plot(np.array(GROUP) + 1, half, linestyle="", label=scheme, **display.look(scheme))
ax.set(xlabel="Coefficient", ylabel="√n × half-width", ylim=(0, None))
display.figure(
    fig,
    "Half-widths of the simultaneous 95% intervals. The errors' size follows the second column.",
    "ZC and RZC give flat lines. MBR's half-widths scatter, and the second coefficient's is large.",
)

# %% [markdown]
# ## Two meanings of q
#
# For the five schemes that refit, $q$ is a quantile of a ratio, and has no units. For ZC and RZC it
# has the units of $\sqrt n\,\beta$. Doubling $y$ shows the difference.

# %%
doubled = hdboot.debiased_lasso(X, 2 * y, targets=GROUP, **LASSO_SETTINGS)
for scheme in ("RB", "ZC"):
    ratio = doubled.bootstrap(scheme).critical_value() / fit.bootstrap(scheme).critical_value()
    print(f"{scheme}: q is multiplied by {ratio:.3f}")

# %% [markdown]
# So the values of $q$ cannot be compared across the two families.
# {doc}`The chapter on widths <widths>` puts them on one scale.
#
# ## Takeaways
#
# - ZC and RZC cost one matrix product, and ignore the remainder.
# - ZC needs equal variances. RZC does not, but pays for the noisiest coefficient in every interval.
