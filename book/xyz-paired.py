# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # The xyz-paired bootstrap
#
# The classical answer to unequal variances is to resample whole rows. This chapter shows why that
# fails after a Lasso, derives the projection with which {cite:t}`dezeure2017` repair it, and builds
# the resulting scheme, XYZ.

# %%
import numpy as np

import hdboot
from hdboot.study import display
from hdboot.study.tables import GROUP, LASSO_SETTINGS

rng = np.random.default_rng(0)
X = rng.standard_normal((100, 150))
n, y = 100, X[:, 0] + X[:, 1] + rng.standard_normal(100)
fit = hdboot.debiased_lasso(X, y, targets=GROUP, **LASSO_SETTINGS)
lasso, Z = fit.lasso.to_numpy(), fit.scores.to_numpy()
e = y - X @ lasso - np.mean(y - X @ lasso)

# %% [markdown]
# ## Why plain pairs fail
#
# Drawing rows makes the sample into a population. For $\hat\beta$ to be its true coefficient, the
# errors in that population must be uncorrelated with the columns. But the mean of $X_{ij}e_i$ over
# the rows is $X_j^\top e/n$, which by {eq}`kkt` is about $\pm\lambda_0\hat\sigma$ for every column
# in the fit. Least-squares residuals are orthogonal to $X$; Lasso residuals are not.
#
# The same holds for the scores. The resampled linear term has mean
#
# $$
# \mathrm{E}^*\big[Z_j^{*\top} e^*/n\big] = Z_j^\top e/n \approx b_j - \hat\beta_j,
# $$ (paired-mean)
#
# which is the very bias that de-sparsifying removed. So $T_j^*$ would be centred well away from
# zero.
#
# ## The projection
#
# We make the population obey the model, by the least change to each column that does so.
#
# 1. Remove from every column and every score its component along $e$, as in {eq}`projection`.
# 2. Rebuild the response as $\hat y = \hat X\hat\beta + e$.
# 3. Draw $n$ rows of $(\hat X, \hat y, \hat Z)$ with replacement. The three letters name the
#    scheme.
# 4. Rescale each score so that $Z_j^{*\top} X_j^*/n = 1$ again, since {eq}`decomposition` relies on
#    it. Then compute $T_j^*$ as before.
#
# $$
# \hat X_j = X_j - \frac{X_j^\top e}{\|e\|^2}\, e, \qquad
# \hat Z_j = Z_j - \frac{Z_j^\top e}{\|e\|^2}\, e .
# $$ (projection)
#
# The coefficients of $e$ here are of order $\lambda_0$, so the design hardly changes. Each residual
# also stays in its own row, which preserves any link between the columns and the size of the
# errors.


# %%
def project(A):
    return A - np.outer(e, e @ A) / (e @ e)


def statistics(X, y, Z, draws):
    for rows in draws:  # the package rescales the scores that it is given
        star = hdboot.debiased_lasso(
            X[rows], y[rows], targets=GROUP, scores=Z[rows], **LASSO_SETTINGS
        )
        yield (star.estimate - lasso[GROUP]) / star.se


draws = np.random.default_rng(1).integers(n, size=(299, n))
plain = np.array(list(statistics(X, y, Z, draws)))
xyz = np.array(list(statistics(project(X), project(X) @ lasso + e, project(Z), draws)))

q = np.sort(np.abs(xyz).max(axis=1))[285 - 1]
assert np.isclose(q, fit.bootstrap("XYZ", 299, rng=1).critical_value())
print(f"q = {q:.3f}, as in the package")

# %% tags=["hide-input"]
fig, ax = display.panels(height=2.6)
bins = np.linspace(-4, 8, 37)
ax.hist(plain[:, 0], bins, color="0.75", label="Plain pairs")
ax.hist(xyz[:, 0], bins, histtype="step", lw=1.5, color=display.look("XYZ")["color"], label="XYZ")
ax.axvline(0, color="0.4", linestyle="--")
ax.set(xlabel="T* of the second coefficient", ylabel="Resamples")
display.figure(
    fig,
    "The resampled statistic of a non-zero coefficient, on the same 299 draws of rows.",
    "Two histograms. With plain pairs the statistic is centred far above zero; with XYZ, near it.",
)

# %% [markdown]
# ## Why it is cautious
#
# The scores are drawn with their rows, and not fitted again. In the sample, the nodewise Lasso
# holds every $Z_j^\top X_k/n$ within a bound. A resample adds noise of order $1/\sqrt n$ to each of
# them, and nothing holds them back.


# %%
def overlaps(X, Z):
    """For each target, the largest product of its score with another column."""
    products = np.abs(Z.T @ X) / np.sum(Z * X[:, GROUP], axis=0)[:, None]
    products[range(len(GROUP)), GROUP] = 0
    return products.max(axis=1)


resampled = [overlaps(project(X)[rows], project(Z)[rows]) for rows in draws]
print(f"sample {overlaps(X, Z).mean():.2f}, resamples {np.mean(resampled):.2f}")

# %% [markdown]
# The remainder in {eq}`decomposition` is therefore larger in the bootstrap's world than in ours. We
# take this to be one reason why XYZ gives a larger $q$ than the other refitting schemes, and covers
# too often in {doc}`Tables 1-4 <tables-1-4>`.
#
# ## Takeaways
#
# - Resampling rows needs residuals that are orthogonal to the columns, and the projection supplies
#   them.
# - A resample is only a count for each row. The package fits with those counts as weights, and
#   never copies $X$.
# - A rare binary column may be constant in a resample.
#   {doc}`The page on awkward data <awkward-data>` says what happens then.
