# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # CorrT: a test without sparse coefficients
#
# So far everything has needed $\beta$ to be sparse. The CorrT test of {cite:t}`zhu2018` does not.
# This chapter derives it, shows what each of its three constraints is for, and sets out how we read
# the program that {cite:t}`bradic2017` print.
#
# Our example has no zero coefficient at all.

# %%
import cvxpy as cp
import numpy as np

import hdboot
from hdboot.penalties import quantile
from hdboot.study import display, scenarios
from hdboot.study.tables import CORRT_SETTINGS

rng, n, p = np.random.default_rng(0), 100, 150
X, beta = scenarios.toeplitz(0.5, rng, (n, p)), np.full(p, 4 / np.sqrt(p))
y = X @ beta + rng.standard_normal(n)

# %% [markdown]
# ## From a coefficient to a correlation
#
# We test $\beta_1 = \beta_1^\circ$. Call the first column $x$, the others $W$, and their
# coefficients $\gamma$. Regress $x$ on $W$ in the population, and subtract the hypothesised effect
# from $y$:
#
# $$
# x = W\theta + u, \qquad
# y - x\beta_1^\circ = W\gamma + \varepsilon + (\beta_1 - \beta_1^\circ)\,x .
# $$ (two-regressions)
#
# Suppose that $u$ is independent of $W$ and $\varepsilon$, as it is when the design is normal and
# the errors do not depend on $x$. Under the null hypothesis the last term vanishes, and
# $y - x\beta_1^\circ$ is independent of $u$. Otherwise it contains a multiple of $u$. So we
# estimate both regressions, and test whether their residuals $\hat\varepsilon$ and $\hat u$ are
# correlated:
#
# $$
# T = \sqrt n\, \frac{\hat\varepsilon^\top \hat u}{\|\hat\varepsilon\|\,\|\hat u\|} .
# $$ (corrt)
#
# ## Why the other coefficients need not be sparse
#
# Since $\hat u = u + W(\theta - \hat\theta)$, the numerator splits in two:
#
# $$
# \hat\varepsilon^\top \hat u
# = \hat\varepsilon^\top u + (W^\top\hat\varepsilon)^\top(\theta - \hat\theta) .
# $$ (corrt-split)
#
# $\hat\varepsilon$ is computed from $W$ and $y - x\beta_1^\circ$ alone, so under the null
# hypothesis it is independent of $u$ *however badly $\gamma$ is estimated*. Given
# $\hat\varepsilon$, the first term is a weighted sum of independent variables with mean zero. A
# poor fit leaves more noise in $\hat\varepsilon$, which costs power but not validity.
#
# The second term is at most $\|W^\top\hat\varepsilon\|_\infty \|\hat\theta - \theta\|_1$. We can
# make the first factor small by construction. The other is small if $\theta$ is sparse. The
# assumption of sparsity has moved from the response to the design.
#
# ## One program, three constraints
#
# Both residuals come from one program, run with $V = y - x\beta_1^\circ$ and with $V = x$. Writing
# $r = V - Wv$, it is
#
# $$
# \begin{aligned}
# \text{minimise}\quad & \|v\|_1 \\
# \text{subject to}\quad & \|W^\top r/n\|_\infty \le \eta, \\
# & \|r\|_\infty \le \mu, \\
# & V^\top r \ge 0.01\,\|V\|^2/\sqrt{\log n} .
# \end{aligned}
# $$ (program)
#
# 1. **The first constraint controls the bias.** It is the Dantzig selector's. With $\eta$ of order
#    $\sqrt{\log p/n}$ and $s_\theta$ non-zeros in $\theta$, the second term of {eq}`corrt-split`
#    adds order $s_\theta \log p/\sqrt n$ to $T$.
# 2. **The second gives normality.** The first term weights $u_i$ by
#    $\hat\varepsilon_i/\|\hat\varepsilon\|$, and the central limit theorem needs the largest weight
#    to be small.
# 3. **The third keeps the denominator from zero.** When $p > n$, an exact fit satisfies the other
#    two. By the Cauchy-Schwarz inequality, this one forces $\|r\| \ge 0.01\,\|V\|/\sqrt{\log n}$.
#
# All three are linear in $v$, so {eq}`program` is a linear program.
#
# ## How we read the printed program
#
# The paper's second constraint is $\|r\|_\infty \le \|r\|/\log^2 n$. It is not convex. Also, every
# vector has $\|r\|_\infty \ge \|r\|/\sqrt n$, so while $\log^2 n > \sqrt n$ only $r = 0$ satisfies
# it, and the third constraint rules that out.

# %%
sizes = np.arange(2, 10**5)
impossible = sizes[np.log(sizes) ** 2 > np.sqrt(sizes)]
print(f"As printed, the program has no solution for n from {impossible[0]} to {impossible[-1]}.")

# %% [markdown]
# We take that for a misprint, since the authors report results at $n = 200$.
#
# :::{admonition} Our readings
# - The second constraint has $\mu = \|V\|/\log n$. The linear program nearest to the printed one,
#   with $\mu = \|V\|/\log^2 n$, is offered as `residual_bound="log-squared"`.
#   {doc}`The chapter on tuning <tuning>` compares the two.
# - The first constraint is divided by $n$, as the paper's order for $\eta$ requires.
# - $\eta = \lambda_0\hat\sigma$, where $\hat\sigma$ is from the scaled Lasso of $V$ on $W$ at the
#   `quantile` level. For Table 5, $\lambda_0$ is that level too. We could not obtain the rule of
#   {cite:t}`zhu2018`, so this one should not be attributed to them.
# :::
#
# ## The test in cvxpy
#
# The program translates line for line. We test the true value of the first coefficient.

# %%
x, W = X[:, 0], X[:, 1:]


def residual(V):
    noise = hdboot.debiased_lasso(
        W, V, targets=0, penalty="quantile", df_correction=False, intercept=False, standardize=False
    )
    eta, mu = quantile(*W.shape) * noise.sigma, np.linalg.norm(V) / np.log(n)
    v = cp.Variable(p - 1)
    r = V - W @ v
    constraints = [
        W.T @ r / n <= eta,
        W.T @ r / n >= -eta,
        r <= mu,
        r >= -mu,
        V @ r >= 0.01 * (V @ V) / np.sqrt(np.log(n)),
    ]
    cp.Problem(cp.Minimize(cp.norm1(v)), constraints).solve(solver=cp.HIGHS)
    return r.value


e, u = residual(y - x * beta[0]), residual(x)
T = np.sqrt(n) * (e @ u) / (np.linalg.norm(e) * np.linalg.norm(u))

result = hdboot.corrt(X, y, 0, null=beta[0], **CORRT_SETTINGS)
assert np.isclose(T, result.statistic, atol=1e-5)
result

# %% [markdown]
# The package solves the same program with its own simplex method
# ({doc}`see the page on speed <speed>`), which is quick enough to look at the null distribution.
# For contrast we also correlate $y - x\beta_1^\circ$ with $x$ itself, fitting nothing.

# %%
statistics = {"CorrT": [], "Correlation": []}
for _ in range(400):
    X = scenarios.toeplitz(0.5, rng, (n, p))
    y = X @ beta + rng.standard_normal(n)
    statistics["CorrT"].append(hdboot.corrt(X, y, 1, beta[1], **CORRT_SETTINGS).statistic)
    statistics["Correlation"].append(np.sqrt(n) * np.corrcoef(y - X[:, 1] * beta[1], X[:, 1])[0, 1])

# %% tags=["hide-input"]
fig, ax = display.panels(height=2.6)
bins, t = np.linspace(-4, 5, 28), np.linspace(-4, 5, 200)
ax.hist(statistics["Correlation"], bins, density=True, color="0.75", label="Plain correlation")
ax.hist(statistics["CorrT"], bins, density=True, histtype="step", color="k", label="CorrT")
ax.plot(t, np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi), "k--", label="Standard normal")
ax.set(xlabel="Statistic under the null hypothesis", ylabel="Density")
display.figure(
    fig,
    "Both statistics for the second coefficient, over 400 samples with dense coefficients.",
    "CorrT's histogram follows the normal curve. The plain correlation's lies to its right.",
)

# %% [markdown]
# The plain correlation credits the column with its neighbours' effects, and is shifted. CorrT
# removes much of that shift, although it cannot estimate $\gamma$.
#
# ## Takeaways
#
# - CorrT needs the tested column, and not the response, to depend on few other columns.
# - $\eta$ sets the bias. {doc}`The chapter on defaults <defaults>` measures how much it matters,
#   and {doc}`the chapter on sparsity <sparsity>` what happens when $\theta$ is dense.
