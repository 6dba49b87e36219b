# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # How the defaults were chosen
#
# The settings that reproduce the paper are not the ones to use on real data. A user gets an
# intercept, standardised columns, robust standard errors and the divisor $n - s$. This chapter, our
# addition, chooses the scheme and the penalties by simulation, and shows where the result fails.

# %%
from hdboot import study

AFRESH = False  # True runs the simulation again, instead of reading the stored results

names = ["screen", "finalists", "eta"]
folder = study.simulate("fresh", names) if AFRESH else None
for name in names:
    print(study.verify(name, folder, count=3))

# %% [markdown]
# ## The rule for the de-sparsified Lasso
#
# We ask for simultaneous 95% intervals for all the coefficients, at $n = 100$ and $p = 150$, in 40
# cells. They cross five designs; three or ten coefficients equal to one; adjacent or scattered; and
# equal or unequal variances. The candidates are the seven schemes, with the `quantile` level or
# half of it for each of the two Lassos.
#
# We wrote this rule down before running the experiment.
#
# 1. Screen every candidate in every cell. Its loss is the mean squared distance of its coverage
#    from 0.95, with a shortfall counting four times as much as an excess.
# 2. Run the best three again on fresh data.
# 3. Among those that cover at least 0.91 in every cell, take the one with the least loss.

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

import hdboot
from hdboot.study import defaults, display
from hdboot.study.display import say, span, with_se


def ranking(results):
    """The rule's ranking, with Monte Carlo errors for the mean and the worst cell."""
    groups = results.groupby(list(defaults.CHOICES))
    ranked = defaults.rank(results).assign(
        mean_se=groups.coverage_se.agg(lambda se: np.sqrt(np.sum(se**2)) / len(se)),
        worst_se=results.loc[groups.coverage.idxmin()]
        .set_index(list(defaults.CHOICES))
        .coverage_se,
        half_width_se=groups.half_width_se.agg(lambda se: np.sqrt(np.sum(se**2)) / len(se)),
    )
    shown = {
        "Loss × 1000": (1000 * ranked.loss).map("{:.1f}".format),
        "Mean coverage": with_se(ranked, "mean"),
        "Worst cell": with_se(ranked, "worst"),
        "Half-width": with_se(ranked, "half_width"),
    }
    return pd.DataFrame(shown), ranked.reset_index()


screen = study.summary("screen", folder)
shown, data = ranking(screen)
display.table(
    shown.sort_index(level=[0, 1], ascending=False, sort_remaining=False),
    f"The screen: {screen.reps.min()} replications a cell, with 99 resamples, ± Monte Carlo error. "
    "Rows are the level for y, the nodewise level and the scheme. The worst of 40 noisy cells is "
    "biased low.",
    "screen",
    data,
)

# %% [markdown]
# We added one clause after the screen. Half the level for $y$ ranked first, but the screen has only
# $p = 1.5n$. On wider designs that level interpolates $y$, and gives no answer at all, so we barred
# it from the final.

# %%
rng = np.random.default_rng(0)
X = rng.standard_normal((100, 1000))
try:
    hdboot.debiased_lasso(X, X[:, 0] + rng.standard_normal(100), penalty="half-quantile")
except ValueError as error:
    print(str(error).split(":")[0])

# %% [markdown]
# ## The final

# %% tags=["hide-input"]
final = study.summary("finalists", folder)
shown, data = ranking(final)
caption = f"The finalists: {final.reps.min()} fresh replications a cell, with 199 resamples."
display.table(shown, caption, "finalists", data)

# %% tags=["hide-input"]
penalty, nodewise, scheme = defaults.choose(final)
chosen = final.query("penalty == @penalty and nodewise_penalty == @nodewise and scheme == @scheme")
fig, axes = display.panels(1, 5, sharey=True)
for ax, (design, cells) in zip(axes, chosen.groupby("design", sort=False), strict=True):
    ax.axhspan(0.93, 0.97, color="0.94", zorder=0)
    for k, (variance, rows) in enumerate(cells.groupby("variance", sort=False)):
        style = {"linestyle": "", "label": variance.capitalize(), **display.look(scheme)}
        x, face = np.arange(4) + 0.3 * k - 0.15, "white" if k else style["color"]
        ax.errorbar(x, rows.coverage, 2 * rows.coverage_se, markerfacecolor=face, **style)
    ax.set_xticks(range(4), rows.nonzeros.astype(str) + " " + rows.placement, rotation=90)
    ax.set_title(display.DESIGNS[design], fontsize=9)
    display.nominal(ax, 0.95)
axes[0].set_ylabel("Coverage")
display.figure(
    fig,
    "The defaults in all 40 cells, with bars of two standard errors. The band is 93% to 97%.",
    "Five panels of points, most of them in or just above the band.",
)

# %% tags=["remove-input"]
inside, over = chosen.coverage.between(0.93, 0.97).sum(), (chosen.coverage > 0.97).sum()
say(f"""
The rule picks {scheme}, with `penalty="{penalty}"` and `nodewise_penalty="{nodewise}"`. It covers
{span(chosen, "coverage")}. Of the {len(chosen)} cells, {inside} lie between 0.93 and 0.97, {over}
above, and {len(chosen) - inside - over} below.
""")

# %% [markdown]
# ## CorrT's tuning
#
# CorrT has two values of $\eta$, one for $y$ and one for the target. We test the second coefficient
# at $n = 200$ and $p = 300$, with the normal limit. The coefficients are three ones, fifty ones, or
# dense as in Table 5. The rule, again fixed beforehand, takes the pair whose largest size is least.

# %% tags=["hide-input"]
eta = study.summary("eta", folder)
rows = eta.assign(
    name=eta.design.map(display.DESIGNS),
    y="y: " + eta.penalty,
    target="target: " + eta.nodewise_penalty,
)
display.table(
    display.arrange(rows, with_se(rows, "reject"), ["name", "beta"], ["y", "target"]),
    f"CorrT's size at 5%, from {eta.reps.min()} replications, ± Monte Carlo error.",
    "eta",
    eta,
)

# %% tags=["hide-input"]
fig, ax = display.panels(height=2.8)
pairs = eta.groupby(["penalty", "nodewise_penalty"], sort=False)
for k, (_, cells) in enumerate(pairs):
    x = k + np.linspace(-0.3, 0.3, len(cells))
    ax.errorbar(x, cells.reject, 2 * cells.reject_se, linestyle="", **display.look("CorrT"))
ax.set_xticks(range(pairs.ngroups), [f"y: {a}\ntarget: {b}" for (a, b), _ in pairs], fontsize=8)
ax.set(ylabel="Size", ylim=(0, None))
display.nominal(ax, 0.05)
display.figure(
    fig,
    "The nine sizes of each pair of levels, with bars of two standard errors.",
    "The universal level reaches sizes above 20%. With a halved level for y, all lie near 5%.",
)


# %% tags=["remove-input"]
def sizes(for_y, for_target):
    return span(eta.query("penalty == @for_y and nodewise_penalty == @for_target"), "reject")


for_y, for_target = defaults.choose_levels(eta)
say(rf"""
Table 5's setting, `quantile` for both, has sizes of {sizes("quantile", "quantile")}: too high with
correlated columns and few non-zeros. The rule picks `penalty="{for_y}"` and
`nodewise_penalty="{for_target}"`, with sizes of {sizes(for_y, for_target)}. Halving is safe here,
because $\hat\sigma$ always comes from the `quantile` level.
""")

# %% [markdown]
# ## Where the defaults fail

# %% tags=["remove-input"]
dense = study.summary("sparsity").query("h == 0 and method in ['RB', 'CorrT']")
worst = dense.loc[dense.groupby(["method", dense.design == "dense-theta"]).reject.idxmax()]
lasso = worst.query("method == 'RB' and design != 'dense-theta'")
corrt = worst.query("method == 'CorrT' and design == 'dense-theta'")
skewed = study.summary("table4").query("method == 'MBR' and errors == 'exponential'")
say(f"""
- **Many non-zeros, with correlated columns.** With the default penalties and RB, the de-sparsified
  Lasso's 5% test reaches a size of {span(lasso, "reject")} in [the sweep of sparsity](sparsity.py).
- **A target that depends on many columns.** There CorrT's size reaches {span(corrt, "reject")},
  once the coefficients are dense too.
- **Skewed columns and skewed errors together.** With the paper's tuning, MBR covers
  {span(skewed, "coverage")} in those cells of Table 4.
- **Beyond the evidence.** The choice was made at one size, with normal columns and errors. When $p$
  is many times $n$, the halved nodewise level nearly interpolates each column; that keeps the bias
  small, but we have not measured coverage there.
""")
