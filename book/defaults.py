# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # The default levels and scheme
#
# Every call gets an intercept, standardised columns and robust standard errors. Beyond that,
# **naming a penalty asks for the published method.**
#
# | The call | Method | Level for $y$ | Nodewise level |
# |---|---|---|---|
# | `debiased_lasso(X, y)` | {doc}`Ours, by the rule <refitted>` | `quantile` | `quantile` |
# | With a penalty named, or `refit=False` | Published, with the divisor $n - s$ | `quantile` | `half-quantile` |
# | `corrt(X, y, target)` | {doc}`Ours, by the rule <refitted>` | `half-quantile` | `quantile` |
# | With a penalty named, or `robust=False` | Published | `half-quantile` | `quantile` |
#
# A level that you name replaces the one in the table, and `refit=True` or, in `corrt`,
# `robust=True` keeps our method at that level. The bootstrap is MBR, with 999 resamples, and CorrT
# uses its normal limit.
#
# This chapter, our addition, chooses MBR and the levels by trials of the published methods.

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Check or rerun the stored results"}
from hdboot import study

AFRESH = False  # True runs the simulation again, instead of reading the stored results

names = ["screen", "finalists", "eta"]
folder = study.simulate("fresh", names) if AFRESH else None
for name in names:
    print(study.verify(name, folder, count=3))

# %% [markdown]
# ## The scheme and levels of the de-sparsified Lasso
#
# We ask for simultaneous 95% intervals for all the coefficients, at $n = 100$ and $p = 150$, in 40
# cells. They cross five designs; three or ten coefficients equal to one; adjacent or scattered; and
# equal or unequal variances. The candidates are the seven schemes, with the `quantile` level or
# half of it for each of the two Lassos, and we choose among them in three steps.
#
# 1. Screen every candidate in every cell. Its loss is the mean squared distance of its coverage
#    from 0.95, with a shortfall counting four times as much as an excess.
# 2. Of those that give an answer on wider designs too, run the best three again on fresh data.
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
# Half the level for $y$ has the least loss, but it is not eligible. The screen has only $p = 1.5n$,
# and on wider designs that level interpolates $y$, which leaves no answer at all.

# %% tags=["remove-cell"]
A = np.random.default_rng(0).standard_normal((100, 1001))
with np.testing.assert_raises_regex(ValueError, "leaves no residual"):
    hdboot.debiased_lasso(A[:, 1:], A[:, 0] + A[:, 1], penalty="half-quantile")
display.expect(defaults.rank(screen).index[0][0] == "half-quantile", "half the level is first")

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
    "The winner in all 40 cells, with bars of two standard errors. The band is 93% to 97%.",
    "Five panels of points, most of them in or just above the band.",
)

# %% tags=["remove-input"]
inside, over = chosen.coverage.between(0.93, 0.97).sum(), (chosen.coverage > 0.97).sum()
say(f"""
The rule picks {scheme}, with `penalty="{penalty}"` and `nodewise_penalty="{nodewise}"`. It covers
{span(chosen, "coverage")}. Of the {len(chosen)} cells, {inside} lie between 0.93 and 0.97, {over}
above, and {len(chosen) - inside - over} below.
""")

# %% tags=["remove-cell"]
display.expect(chosen.coverage.between(0.93, 0.985).mean() > 0.5, "most are in or near the band")

# %% [markdown]
# ## CorrT's tuning
#
# CorrT has two values of $\eta$, one for $y$ and one for the target. We test the second coefficient
# at $n = 200$ and $p = 300$, with the normal limit. The coefficients are three ones, fifty ones, or
# dense as in Table 5. The rule takes the pair whose largest size is least.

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

# %% tags=["remove-cell"]
worst = eta.query("penalty == nodewise_penalty == 'quantile'").nlargest(1, "reject").iloc[0]
display.expect(worst.design != "gaussian" and worst.beta == "three", "too high when correlated")

# %% [markdown]
# ## Limits of this evidence
#
# Each choice was made at one size, with normal columns and errors, and with no column that shares
# several causes with $y$. That is why a published method can win here and still
# {doc}`fail on ordinary data <refitted>`. When $p$ is many times $n$, the halved nodewise level
# also nearly interpolates each column, which is slow.
