# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # The de-sparsified Lasso
#
# All seven confidence sets are centred on one estimator, due to {cite:t}`zhang2014` and
# {cite:t}`vandegeer2014`. In this chapter we build it in numpy, split its error into a normal part
# and a remainder, and see why sets for many coefficients at once call for the bootstrap.
#
# The model is
#
# $$
# y = X\beta + \varepsilon,
# $$ (model)
#
# with $n$ rows, $p$ columns, and independent errors of mean zero. When $p > n$ least squares has no
# unique answer, so we assume that only a few entries of $\beta$ are not zero. Our example has two.

# %%
import numpy as np

import hdboot
from hdboot.study import display, scenarios

rng = np.random.default_rng(0)
n, p = 100, 150
X = scenarios.toeplitz(0.5, rng, (n, p))  # neighbouring columns have correlation 0.5
beta = scenarios.leading(p, 2)  # (1, 1, 0, ..., 0)
y = X @ beta + rng.standard_normal(n)

# %% [markdown]
# ## A first estimate: the scaled Lasso
#
# The Lasso's penalty should be proportional to the noise level $\sigma$, which we do not know. The
# scaled Lasso {cite:p}`sun2012` estimates both together:
#
# $$
# (\hat\beta, \hat\sigma) = \arg\min_{\beta, \sigma}\;
# \frac{\|y - X\beta\|^2}{2n\sigma} + \frac{\sigma}{2} + \lambda_0 \|\beta\|_1 .
# $$ (scaled-lasso)
#
# Write $r = y - X\hat\beta$. The derivative in $\sigma$ vanishes at $\hat\sigma = \|r\|/\sqrt n$.
# The subgradient in $\beta_k$ contains zero when
#
# $$
# |X_k^\top r| / n \le \lambda_0 \hat\sigma,
# $$ (kkt)
#
# with equality, and the sign of $\hat\beta_k$, wherever $\hat\beta_k \ne 0$. So $\lambda_0$ is the
# correlation with the residual that a column needs in order to enter. The largest of $p$ chance
# correlations is about $\sqrt{2 \log p / n}$, which is the `universal` level. The smaller
# `quantile` level is $L\sqrt{2/n}$, where $L$ solves $1 - \Phi(L) = (L^4 + 2L^2)/p$.
#
# The objective is convex, and we can minimise it one coordinate at a time.


# %%
def scaled_lasso(X, y, level):
    coef, r = np.zeros(X.shape[1]), y.copy()
    for _ in range(100):
        threshold = level * np.linalg.norm(r) * np.sqrt(n)  # n * level * sigma
        for k, x in enumerate(X.T):
            z = x @ (r + x * coef[k])
            new = np.sign(z) * max(abs(z) - threshold, 0) / (x @ x)
            r, coef[k] = r - x * (new - coef[k]), new
    return coef, r


level = np.sqrt(2 * np.log(p) / n)
lasso, r = scaled_lasso(X, y, level)
print("non-zeros:", np.flatnonzero(lasso), "with values", lasso[lasso != 0].round(3))

# %% [markdown]
# The two true coefficients are found, but both fall short of one. That is the price of {eq}`kkt`: a
# column in the fit keeps a correlation of $\lambda_0$ with the residual, where least squares would
# leave none. The bias is typically larger than the standard error, so no interval can be centred
# here.
#
# ## Removing the bias
#
# Least squares estimates $\beta_j$ from the part of $X_j$ that is orthogonal to the other columns.
# When $p > n$ there is no such part, but a *nearly* orthogonal one will do.
#
# 1. Regress $X_j$ on the other columns with the scaled Lasso. This is the nodewise Lasso.
# 2. Rescale its residual to get the score $Z_j$, with $Z_j^\top X_j / n = 1$.
# 3. Add back what the score finds in the residual:
#
# $$
# b_j = \hat\beta_j + Z_j^\top r / n .
# $$ (desparsified)

# %%
j = 1  # the second coefficient: the text counts from one, and the code from zero
_, z = scaled_lasso(np.delete(X, j, axis=1), X[:, j], level)
z /= z @ X[:, j] / n
b = lasso[j] + z @ r / n
print(f"Lasso {lasso[j]:.3f}, de-sparsified {b:.3f}, truth {beta[j]:.3f}")

# %% [markdown]
# To see why this works, put $r = \varepsilon - X(\hat\beta - \beta)$ into {eq}`desparsified`. The
# term in $\hat\beta_j$ cancels, because $Z_j^\top X_j/n = 1$, and leaves
#
# $$
# b_j - \beta_j = \underbrace{\frac{Z_j^\top \varepsilon}{n}}_{\text{linear term}}
# - \underbrace{\sum_{k \ne j} \frac{Z_j^\top X_k}{n} (\hat\beta_k - \beta_k)}_{\text{remainder}} .
# $$ (decomposition)
#
# The linear term is an average of independent errors, so it is close to normal, with size
# $1/\sqrt n$. In the remainder, {eq}`kkt` for the nodewise Lasso keeps every $Z_j^\top X_k/n$ to
# order $\sqrt{\log p/n}$. If $\beta$ has $s_0$ non-zeros and the design is well conditioned,
# $\|\hat\beta - \beta\|_1$ is of order $s_0 \sqrt{\log p/n}$. The remainder is at most their
# product, $s_0 \log p / n$, and so is negligible when $s_0 \log p$ is small beside $\sqrt n$.

# %%
linear = z @ (y - X @ beta) / n
remainder = np.delete((z @ X / n) * (lasso - beta), j).sum()
assert np.isclose(b - beta[j], linear - remainder)
print(f"linear term {linear:.3f}, remainder {remainder:.3f}")

# %% [markdown]
# At this sample size the remainder is not negligible. That is the case for bootstrapping the whole
# estimator, and not only its linear term.
#
# ## Standard errors
#
# Given $X$, the linear term has variance $\sum_i Z_{ij}^2 \sigma_i^2 / n^2$, where $\sigma_i^2$ is
# the variance of $\varepsilon_i$. If all the $\sigma_i$ are equal, we estimate them by
# $\hat\sigma$. If not, we use the spread of the $n$ summands:
#
# $$
# \mathrm{se}_j^{\text{plain}} = \frac{\hat\sigma \|Z_j\|}{n}, \qquad
# \mathrm{se}_j^{\text{robust}} = \frac1n
# \Big[\sum_i \big(r_i Z_{ij} - Z_j^\top r/n\big)^2\Big]^{1/2} .
# $$ (standard-errors)
#
# With `df_correction`, both are multiplied by $\sqrt{n/(n - s)}$, where $s$ counts the non-zeros of
# $\hat\beta$. The package gives the same numbers as our few lines.

# %%
settings = {
    "penalty": "universal",
    "nodewise_penalty": "universal",
    "df_correction": False,
    "intercept": False,
    "standardize": False,
}
fit = hdboot.debiased_lasso(X, y, targets=[0, 1, 2], **settings)
assert np.allclose(fit.lasso, lasso)
assert np.allclose([fit.estimate[j], fit.se[j]], [b, np.std(r * z) / np.sqrt(n)])
fit

# %% [markdown]
# We can watch both estimators over repeated samples. The scores depend on $X$ alone, so we pass
# them back in.

# %%
responses = X @ beta + rng.standard_normal((500, n))
fits = [hdboot.debiased_lasso(X, y, targets=j, scores=fit.scores, **settings) for y in responses]

# %% tags=["hide-input"]
fig, ax = display.panels(height=2.6)
bins = np.linspace(0.2, 1.5, 40)
ax.hist([one.lasso[j] for one in fits], bins, color="0.75", label="Scaled Lasso")
ax.hist([one.estimate[j] for one in fits], bins, histtype="step", color="k", label="De-sparsified")
ax.axvline(beta[j], color="0.4", linestyle="--", label="Truth")
ax.set(xlabel="Estimate of the second coefficient", ylabel="Samples")
display.figure(
    fig,
    "The two estimators over 500 draws of the errors, with X fixed.",
    "Two histograms. The Lasso's lies to the left of the true value; the other is much nearer.",
)

# %% [markdown]
# Most of the bias has gone. What is left is the remainder: here the Lasso shrinks the first
# coefficient, and its correlated neighbour picks up some of the loss.
#
# ## Many coefficients at once
#
# For a group $G$, the intervals $b_j \pm q\,\mathrm{se}_j$ all cover exactly when
#
# $$
# \max_{j \in G} |T_j| \le q, \qquad T_j = (b_j - \beta_j)/\mathrm{se}_j .
# $$ (maximum)
#
# So $q$ should be the 95% quantile of that maximum. Bonferroni's bound ignores the correlations
# among the $T_j$, and trusts the normal approximation far into its tail. The next three chapters
# estimate $q$ by resampling instead.
#
# ## Takeaways
#
# - The correction {eq}`desparsified` trades the Lasso's bias for a linear term and a remainder.
# - The remainder is small only if $\beta$ is sparse. {doc}`The chapter on CorrT <corrt-test>` does
#   without that assumption.
# - A simultaneous set needs one number, the quantile $q$.
