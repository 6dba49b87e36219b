# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # The rule, the refit and the floor
#
# The paper's columns are independent and continuous. On real ones its methods can be badly wrong,
# with no sign of it. This chapter derives what hdboot does unless you name a penalty.
#
# These methods are ours, and unrefereed. They build on least squares after the Lasso
# {cite:p}`belloni2013`, on selecting in both regressions {cite:p}`belloni2014`, on the nodewise
# neighbourhoods of {cite:t}`meinshausen2006`, and on the robust errors of {cite:t}`white1980` and
# {cite:t}`mackinnon1985`.
#
# ## One rule
#
# **Fit every column by least squares if the rows allow it, and otherwise assume sparsity.** They
# allow it if the columns are at most half of them, or leave {value}`rules.SPARE` degrees of freedom
# and {value}`rules.SPARE_SHARE:.0%` of them. All three functions follow this rule, and a result's
# heading says where it fell.

# %% tags=["hide-input"]
import numpy as np

import hdboot
from hdboot import rules, study
from hdboot.study import display

n = np.geomspace(10, 1000, 400)
most = np.maximum(n / 2, n - 1 - np.maximum(rules.SPARE, rules.SPARE_SHARE * (n - 1))) / n
fig, ax = display.panels(height=2.8)
for low, high, shade, height, text in [
    (0, rules.MANY, 0.12, 0.1, "Least squares: HC3 with a floor"),
    (rules.MANY, most, 0.3, 0.42, "Least squares: HC3 less its excess,\nand Student's t"),
    (most, 1.25, 0.0, 1.0, "Sparse: select, refit and de-sparsify;\nHC3 with a floor"),
]:
    ax.fill_between(n, low, high, color=display.PALETTE[0], alpha=shade, linewidth=0)
    ax.text(170, height, text, ha="center", va="center")
ax.plot(n, most, color=display.PALETTE[0])
ax.set(xscale="log", xlim=(10, 1000), ylim=(0, 1.25), xlabel="Rows", ylabel="Columns / rows")
ax.set_xticks([10, 40, 80, 300, 1000], ["10", "40", "80", "300", "1000"], minor=False)
display.figure(
    fig,
    "The method that a linear model without controls gets, by the shape of its table.",
    "Least squares lies below a line that rises from one half to three quarters between 40 and 80 "
    "rows, and the sparse method above it.",
)

# %% [markdown]
# The rule ignores how well $y$ is fitted, since no such test can see thirty weak confounders that
# together bias an estimate. On independent columns, least squares then costs at most about twice
# the sparse method's width. `method="sparse"` or `method="least-squares"` overrides the rule.
#
# ## With many columns: select, then refit
#
# By {eq}`decomposition`, the error of $b_j$ is a linear term plus the remainder
#
# $$
# \sum_{k \ne j} \frac{Z_j^\top X_k}{n}\,(\beta_k - \hat\beta_k) .
# $$ (remainder)
#
# Let column $k$ cause both column $j$ and $y$. The nodewise Lasso's shrinkage leaves part of $X_k$
# in $Z_j$, and the Lasso of $y$ shrinks $\hat\beta_k$. The product of the two errors has one sign
# for all such causes, so a few modest ones make a bias as large as the standard error. The
# bootstrap, which takes the shrunken fit for the truth, sees little of it.

# %% tags=["remove-input"]
both = study.summary("stress").query("case == 'confounded'").set_index("method")
published, ours = (display.span(both.loc[[m]], "first", 2) for m in ("published", "default"))
display.say(f"""
With five common causes among 150 columns and 100 rows, the published 95% interval of the confounded
coefficient covers {published}. The one that we now derive covers {ours}.
""")

# %% [markdown]
# So the Lassos only select, and least squares fits their selection. A term of {eq}`remainder` is
# then zero if $Z_j$ was fitted on $X_k$, and mere noise if $y$ was. A cause does harm only when
# both fits miss it. Columns are standardised, and both Lassos use the `quantile` level $\lambda_0$.
#
# 1. **Fit $y$.** Call a column *strong* in a scaled Lasso if its coefficient exceeds
#    $\lambda_0\hat\sigma/2$, which is half of its own shrinkage. Least squares on the strong
#    columns gives $\tilde\beta$, residuals $r$ and {term}`leverages <Leverage>` $h$. Refitting the
#    weak ones too would absorb noise, and make the residuals too small.
# 2. **Find the neighbours of column $j$.** These are the columns that its nodewise Lasso selects.
#    Two causes of one column are dependent given that column, which the Lasso does not see. So we
#    add the strong neighbours of its strong neighbours, until the set holds
#    {value}`rules.MOST_HIDDEN:.0%` of the degrees of freedom.
# 3. **Make the score.** $Z_j$ is the least-squares residual of column $j$ on its neighbours, scaled
#    so that $Z_j^\top X_j/n = 1$. Where a column has close substitutes, little of it is left and
#    the interval is long. If its leak $\ell_j$, defined below, exceeds
#    $\ell_0 =$ {value}`debiased.scores.SLACK`, we therefore mix in the Lasso's score, with weight
#    $\min(\ell_j - \ell_0,\, \ell_0)/\ell_j$.
# 4. **Correct the estimate,** with each residual enlarged as if its row had been left out, which
#    is {term}`HC3`:
#
#    $$
#    b_j = \tilde\beta_j + \frac{Z_j^\top r}{n}, \qquad
#    \mathrm{se}_j^2 = \frac{1}{n^2} \sum_i \frac{Z_{ij}^2\, r_i^2}{(1 - h_i)^2} .
#    $$ (refitted)
#
# 5. **Resample** from $X\tilde\beta$, with the errors $r_i/\sqrt{1 - h_i}$. RB, the wild schemes
#    and XYZ repeat steps 1 and 4 in every resample.
#
# Least squares is the case in which both fits take every column, and the remainder is zero.
#
# (leak)=
# ### When no answer can be trusted
#
# For the nodewise Lasso's residual $Z_j$, the *leak* is
#
# $$
# \ell_j = \max_{k \ne j} \frac{|Z_j^\top X_k|}{Z_j^\top X_j} ,
# $$
#
# so that the published remainder is at most $\ell_j \lVert \hat\beta - \beta \rVert_1$. Near one,
# the score follows another column as closely as its own, and the interval is right only if the
# Lasso happened to pick the right one of the two. From {value}`rules.LEAKY` on, both functions
# raise a `DataWarning` that names the targets and their nearest rivals, whether or not they refit.
# {doc}`The search for groups <locating>` is made for such columns.
#
# ## Variances that hold on real columns
#
# ### A floor, for columns that rest on few rows
#
# For a dummy with ten ones, {eq}`refitted` rests on ten residuals. If $y$ is skewed, all ten are
# often small and of one sign. The estimate is then off zero, its error is tiny, and the wild draws,
# which reuse those residuals, cannot see it {cite:p}`imbens2016,young2019,dey2017,zhou2018`. If the
# errors were alike, with skewness $\gamma$, then $Z_j^\top\varepsilon$ would have the *pooled*
# variance $P_j = \hat\sigma^2 \sum_i Z_{ij}^2$, the skewness
# $s_j = |\gamma \sum_i Z_{ij}^3| / (\sum_i Z_{ij}^2)^{3/2}$, and
# $m_j = (\sum_i Z_{ij}^2)^2 / \sum_i Z_{ij}^4$ rows behind it. Its robust variance $R_j$ rises to
#
# $$
# n^2\,\mathrm{se}_j^2 \ge \min\Bigl\{R_j + \Bigl(c\, s_j + \frac{m_0^2}{m_j^2}\Bigr) P_j,\;
# \frac{P_j}{1 + s_j/2}\Bigr\} ,
# $$ (floor)
#
# with $c =$ {value}`variances.SKEW` and $m_0 =$ {value}`variances.FEWEST`. When the sum falls $c$
# standard deviations to its short side, its squares fall by about $c\, s_j P_j$. The first entry
# puts that back, and fades as the rows grow. The second is a cap: by the Cornish-Fisher expansion,
# that variance gives the short side its 2.5%. One term cannot make a finding, since $R_j$
# holds its square. So in $P_j$ and the cap, the largest residual's excess over the next counts only
# in its own row's variance.
#
# Resamples have no floor. Instead a column on fewer than $m_0$ rows draws from the normal limit,
# with the scores' correlations. Under least squares so does one on fewer than
# {value}`variances.FEW`, unless $R_j$ is over {value}`variances.OWN` times the cap. ZC and RZC do
# so whenever $v_j = (2/m_j + s_j^2)^{1/2}$, the coefficient of variation of $R_j$, passes
# {value}`variances.THIN`. A row that is fitted exactly is taken to be as wild as the worst other.
# The price is caution: a rare column that *lowers* a mostly zero response may not be found at all.
#
# ### Least squares with many columns
#
# A row that is left out is predicted from the others' errors, so HC3 overstates the variance by
# about $1/(1 - p/n)$ {cite:p}`cattaneo2018,kline2020`. Once the columns and controls pass
# {value}`rules.MANY:.0%` of the rows, we take that excess off:
#
# $$
# n^2\,\mathrm{se}_j^2 = \max\Bigl\{\hat\sigma^2 \sum_i Z_{ij}^2,\;
# \sum_i \frac{Z_{ij}^2\, r_i^2}{(1 - h_i)^2} - \hat\sigma^2 \sum_i \frac{Z_{ij}^2\, h_i}{1 - h_i}
# \Bigr\} .
# $$ (many-columns)
#
# The second entry is unbiased under equal variances, but noisy, and can fall short if the rows of
# most leverage have the widest errors.
# Such residuals say little of their own rows, so every scheme then draws from Student's
# multivariate $t$ on the residual degrees of freedom. With fewer than
# {value}`rules.ENOUGH_CLUSTERS` clusters and $p \le n/2$ the excess stays, to cover their noise.
#
# ## A robust CorrT
#
# In the published statistic {eq}`corrt`, the shrunken $\hat\theta$ leaves the common causes in
# $\hat u$. And the denominator is right only if the size of the errors has nothing to do with $u$,
# as in Table 5, whose errors follow another column than the tested one.
#
# We refit $\theta$ by least squares, on the columns that its program selects and on the second
# neighbours of step 2, both in the sample and in each resample. With the leverages $h$ of that
# refit, the statistic normalises itself:
#
# $$
# T = \frac{\sum_i \hat\varepsilon_i \hat u_i}
#          {\bigl(\sum_i \hat\varepsilon_i^2\, \hat u_i^2 / (1 - h_i)\bigr)^{1/2}} .
# $$ (robust-corrt)
#
# The sum has the floor {eq}`floor`. A resample's leaves out the factor $1 - h_i$, since its columns
# are chosen with no regard to $\hat\varepsilon$. The program for $y$ is unchanged, so $\beta$ may
# still be dense.
#
# Under least squares both residuals are exact, and $T$ is the robust score statistic. Its sum gives
# way to the second entry of {eq}`many-columns` when that is the larger. With many columns a real
# effect would swell these residuals and hide itself, so CorrT is then the $t$ test above.
#
# :::{admonition} What is guaranteed
# :class: theorem
#
# With a fixed number of columns, these are least squares and its robust score test, which are valid
# as $n$ grows {cite:p}`white1980`. With many columns, {cite:t}`belloni2014` prove a normal limit
# for a close relative of our estimator, when both regressions are sparse. We have no theorem for
# our own rules, and {ref}`Theorem 7 <theorem-corrt-bootstrap>` is about the published CorrT. The
# evidence is {doc}`the stress test <stress>`.
# :::
#
# ## Takeaways
#
# - Least squares needs no sparsity, and hdboot uses it wherever the rows allow.
# - Two shrunken fits leave a bias that the bootstrap does not see. Refitting removes most of it.
# - A robust variance from a few skewed residuals needs a floor.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
#
# Let $x_0 = x_1 + x_2 + u$, with $x_1$, $x_2$ and $u$ independent and standard normal. Find the
# population regression of $x_1$ on $x_0$ and $x_2$. Why might a Lasso of $x_1$ miss $x_2$?
# :::
#
# :::{admonition} Solution
# :class: solution dropdown
#
# Since $x_0 - x_2 = x_1 + u$, the regression is $(x_0 - x_2)/2$. But $x_2$ is uncorrelated with
# $x_1$, and becomes useful only to the extent that $x_0$ has been fitted. A shrunken coefficient on
# $x_0$ can leave it below the threshold. Step 2 finds it as a neighbour of $x_0$.
# :::

# %% tags=["solution"]
rng = np.random.default_rng(0)
x1, x2, u = rng.standard_normal((3, 100_000))
slopes = np.linalg.lstsq(np.c_[x1 + x2 + u, x2], x1)[0]
assert np.allclose(slopes, [0.5, -0.5], atol=0.02)
print(slopes.round(2))

# %% [markdown]
# :::{admonition} Exercise 2
# :class: exercise
#
# Take two standardised columns with correlation $\rho$, among others that are unrelated. Show that
# the leak of either is about $\lambda_0/(\sqrt{1 - \rho^2} + \lambda_0\rho)$. At which $\rho$ would
# you expect a warning, with $n = 100$ and $p = 150$?
# :::
#
# :::{admonition} Solution
# :class: solution dropdown
#
# By {eq}`kkt`, the Lasso's residual has $|Z_j^\top X_k|/n = \lambda_0\hat\sigma$ for the twin, and
# $Z_j^\top X_j/n = \hat\sigma^2 + \lambda_0\hat\sigma\hat\gamma$, where $\hat\gamma \approx \rho$
# is the twin's coefficient and $\hat\sigma^2 \approx 1 - \rho^2$. Their ratio is the formula. Here
# $\lambda_0 = 0.214$, so it reaches {value}`rules.LEAKY` at about $\rho = 0.9993$. A merely
# high correlation shows as a long interval instead.
# :::

# %% tags=["solution"]
X, y, noise = rng.standard_normal((100, 150)), *rng.standard_normal((2, 100))
for rho in (0.9, 0.99, 0.998):
    X[:, 1] = rho * X[:, 0] + np.sqrt(1 - rho**2) * noise
    fit = hdboot.debiased_lasso(X, y, targets=0)
    predicted = fit.penalty / (np.sqrt(1 - rho**2) + fit.penalty * rho)
    print(f"rho = {rho}: leak {fit.leak[0]:.2f}, predicted {predicted:.2f}")
    assert abs(fit.leak[0] - predicted) < 0.06

rho = np.linspace(0.99, 1, 10_001)
leak = fit.penalty / (np.sqrt(1 - rho**2) + fit.penalty * rho)
print(f"A warning from rho = {rho[leak >= rules.LEAKY][0]:.4f}")
assert round(rho[leak >= rules.LEAKY][0], 4) == 0.9993
