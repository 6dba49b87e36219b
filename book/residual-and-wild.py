# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Residual and wild bootstraps
#
# {cite:t}`dezeure2017` estimate the quantile in {eq}`maximum` by running the whole estimator again
# on simulated data. This chapter builds four such schemes, RB, MBG, MBR and MBM, which differ only
# in how they make new errors. It then asks what the choice of multipliers does.
#
# We use the design and settings of the paper's tables, and its group $G$ of 79 coefficients.

# %%
import numpy as np

import hdboot
from hdboot import resampling
from hdboot.study import display
from hdboot.study.tables import GROUP, LASSO_SETTINGS

n, p = 100, 150
rng = np.random.default_rng(0)
X = rng.standard_normal((n, p))
y = X[:, 0] + X[:, 1] + rng.standard_normal(n)
fit = hdboot.debiased_lasso(X, y, targets=GROUP, **LASSO_SETTINGS)

# %% [markdown]
# ## The recipe
#
# The bootstrap needs a world that resembles ours and whose truth is known. Its truth is the Lasso
# estimate $\hat\beta$, which is sparse as $\beta$ is, and not $b$, which is dense.
#
# 1. Centre the residuals: $e = r - \bar r$.
# 2. Make new errors $e^*$ from $e$, and set $y^* = X\hat\beta + e^*$.
# 3. From $(X, y^*)$ compute the scaled Lasso, $b^*$ and $\mathrm{se}^*$. The scores stay, since $X$
#    has not changed.
# 4. Record $T_j^* = (b_j^* - \hat\beta_j)/\mathrm{se}_j^*$ for each $j$ in $G$.
# 5. After $B$ resamples, take for $q$ the $\lceil (B + 1)(1 - \alpha) \rceil$-th smallest value of
#    $\max_G |T_j^*|$.
#
# The rank in step 5 has a reason. If the observed maximum and the $B$ resampled ones were
# exchangeable, the observed one would fall at or below the $k$-th smallest of them with probability
# $k/(B + 1)$.
#
# The **residual bootstrap** (RB) draws each $e_i^*$ from the entries of $e$, with replacement. A
# **wild bootstrap** keeps each residual in its row and multiplies it by an independent random
# number: $e_i^* = e_i \xi_i$.

# %%
B = 99
lasso, scores = fit.lasso.to_numpy(), fit.scores
r = y - X @ lasso
e = r - r.mean()
new_errors = {
    "RB": lambda rng: e[rng.integers(n, size=(B, n))],
    "MBG": lambda rng: e * resampling.gaussian(rng, (B, n)),
    "MBR": lambda rng: e * resampling.rademacher(rng, (B, n)),
    "MBM": lambda rng: e * resampling.mammen(rng, (B, n)),
}


def largest_statistic(y_star):
    star = hdboot.debiased_lasso(X, y_star, targets=GROUP, scores=scores, **LASSO_SETTINGS)
    return np.max(np.abs(star.estimate - lasso[GROUP]) / star.se)


for scheme, draw in new_errors.items():
    maxima = [largest_statistic(X @ lasso + e_star) for e_star in draw(np.random.default_rng(1))]
    q = np.sort(maxima)[95 - 1]
    assert np.isclose(q, fit.bootstrap(scheme, B, rng=1).critical_value())
    print(f"{scheme:3}  q = {q:.3f}, as in the package")

# %% [markdown]
# With only 99 resamples these values are rough. We compare them properly below.
#
# ## Why these multipliers
#
# Consider the linear term, $\sum_i Z_{ij}\varepsilon_i$. Its variance is
# $\sum_i Z_{ij}^2 \sigma_i^2$, and its third moment is
# $\sum_i Z_{ij}^3\, \mathrm{E}\varepsilon_i^3$. Given the data, the wild version
# $\sum_i Z_{ij} e_i \xi_i$ has mean zero if $\mathrm{E}\xi = 0$, and then its second and third
# moments are
#
# $$
# \mathrm{E}\xi^2 \sum_i Z_{ij}^2 e_i^2
# \qquad\text{and}\qquad
# \mathrm{E}\xi^3 \sum_i Z_{ij}^3 e_i^3 .
# $$ (wild-moments)
#
# With $\mathrm{E}\xi^2 = 1$ the variance is right even when the $\sigma_i$ differ. With
# $\mathrm{E}\xi^3 = 1$ the skewness is right too, and $\mathrm{E}\xi^4 = 1$ would preserve each
# summand's fourth moment. No law does all three. By the Cauchy-Schwarz inequality,
#
# $$
# (\mathrm{E}\xi^3)^2 = \big(\mathrm{E}[\xi(\xi^2 - 1)]\big)^2 \le \mathrm{E}\xi^4 - 1,
# $$ (moment-bound)
#
# with equality only for a law on two points. The three schemes make three choices.
#
# | Scheme | Multiplier | $\mathrm{E}\xi^3$ | $\mathrm{E}\xi^4$ | What it offers |
# |---|---|---|---|---|
# | MBG | Standard normal | 0 | 3 | An exactly normal linear term |
# | MBR | Rademacher: $\pm 1$ | 0 | 1 | The right fourth moment |
# | MBM | {cite:t}`mammen1993` | 1 | 2 | The right skewness |
#
# Mammen's law is the case of equality with $\mathrm{E}\xi^3 = 1$. That needs $\xi^2 - 1 = \xi$,
# whose roots are $(1 \pm \sqrt5)/2$, and a mean of zero then fixes their probabilities.

# %%
values = np.array([1 - np.sqrt(5), 1 + np.sqrt(5)]) / 2
probabilities = np.array([values[1], -values[0]]) / np.sqrt(5)
assert np.allclose([probabilities @ values**k for k in range(5)], [1, 0, 1, 1, 2])
assert np.allclose(np.unique(resampling.mammen(rng, (1, 100))), values)

# %% [markdown]
# ## What studentising changes
#
# RB shuffles the residuals among the rows, so its linear term has the wrong variance when the
# $\sigma_i$ differ. That does little harm if $T_j^*$ is divided by a robust standard error, because
# the ratio has variance near one in both worlds.
#
# Studentising also makes the fourth moment matter, in a direction that may surprise. This argument
# is ours. Write $a_i = Z_{ij} e_i^*$, so that $T_j^*$ is roughly
# $S = \sum_i a_i / (\sum_i a_i^2)^{1/2}$. If the $a_i$ are symmetric, we can average over their
# signs to get $\mathrm{E}S^2 = 1$ and
#
# $$
# \mathrm{E}S^4 = 3 - 2\,\mathrm{E}\frac{\sum_i a_i^4}{(\sum_i a_i^2)^2} .
# $$ (self-normalised)
#
# *Heavier* tails in the summands make the ratio's tails *lighter*, since a large summand inflates
# the denominator too. Rademacher multipliers leave every $|a_i|$ as it was. Gaussian and Mammen
# multipliers raise the fourth moment three times and twice, so we expect them to give a smaller
# $q$, and lower coverage.

# %% tags=["hide-input"]
fig, ax = display.panels(height=3)
levels = np.linspace(0.8, 0.99, 20)
for scheme in new_errors:
    boot = fit.bootstrap(scheme, 19999)
    ax.plot(levels, [boot.critical_value(a) for a in levels], label=scheme, **display.look(scheme))
ax.set(xlabel="Confidence level", ylabel="Critical value q")
display.figure(
    fig,
    "Critical values on this data set, from 19,999 resamples of each scheme.",
    "Four rising curves. RB and MBR lie together, above MBG and MBM.",
)

# %% [markdown]
# They do, here and throughout {doc}`Tables 1-4 <tables-1-4>`.
#
# ## From draws to intervals and tests
#
# The same draws serve every purpose.
#
# - **Intervals.** The simultaneous set is $b_j \pm q\,\mathrm{se}_j$. Individual intervals use each
#   $|T_j^*|$ alone. Equal-tailed ones take one end from $\max_G T_j^*$ and the other from
#   $\min_G T_j^*$.
# - **A group test** compares $\max_G |b_j - \beta_j^\circ|/\mathrm{se}_j$ with the draws. Its
#   p-value is $(1 + k)/(B + 1)$ when $k$ draws are at least as large, so it rejects exactly when
#   $\beta^\circ$ lies outside the set.
# - **Adjusted p-values** by the method of {cite:t}`romano2005` drop the strongest coefficient from
#   the maximum, test the rest, and repeat. Westfall-Young p-values, as in R's `hdi`, take one step
#   on a second set of resamples, with $y^* = e^*$.

# %%
boot = fit.bootstrap("MBR", 999)
print("every coefficient in G is zero:  p =", boot.test().p_value)
print("the second coefficient is one:   p =", boot.test(1, null=1.0).p_value)

# %% [markdown]
# ## Takeaways
#
# - The four schemes repeat the Lasso, so they imitate the remainder in {eq}`decomposition` as well
#   as the linear term.
# - No multiplier law matches both skewness and kurtosis. For a two-sided studentised maximum,
#   kurtosis is what shows.
