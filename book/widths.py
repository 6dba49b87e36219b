# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Widths on one scale
#
# {cite:t}`bradic2017` set out to compare efficiency: among the sets that cover, which is shortest?
# This chapter, our addition, shows that the published widths seem to mix two units. It then makes
# the comparison in one unit, and at equal coverage.

# %%
import numpy as np
import pandas as pd

from hdboot import study

names = ["table1", "table2", "table3", "table4"]
for name in names:
    print(study.verify(name, count=2))

# %% [markdown]
# ## What the published widths are
#
# The paper describes its widths as multiplied by $\sqrt n$. For ZC and RZC the set is
# $b_j \pm q/\sqrt n$, so $q$ is $\sqrt n$ times a half-width. For the five schemes that refit, the
# set is $b_j \pm q\,\mathrm{se}_j$, and the matching quantity is $q$ times the mean of
# $\sqrt n\,\mathrm{se}_j$. That mean would be near one if $\hat\sigma$ were unbiased. But the
# Lasso's shrinkage leaves signal in the residuals, and inflates it.
#
# So there are two candidates for the published column, and we can see which fits.

# %% tags=["hide-input"]
from hdboot.study import display
from hdboot.study.comparison import published
from hdboot.study.display import say, span, with_se

results = pd.concat(map(study.summary, names), ignore_index=True)
results = results.merge(
    published("coverage").drop(columns="coverage").rename(columns={"width": "theirs"})
)
refitting = results[~results.method.isin(["ZC", "RZC"])]
fig, axes = display.panels(1, 2, sharex=True, sharey=True)
for ax, measure, label in zip(axes, ["width", "half_width"], ["q", "half-width"], strict=True):
    for method, rows in refitting.groupby("method", sort=False):
        style = {"linestyle": "", "markersize": 3.5, "label": method, **display.look(method)}
        ax.plot(rows.theirs, rows[measure], **style)
    ax.axline((3.5, 3.5), slope=1, color="0.4", linewidth=0.8)
    ax.set(xlabel="Published width", title=f"Our {label}")
display.figure(
    fig,
    "The published widths of the five refitting schemes, against our two candidates.",
    "Against q, the points hug the diagonal. Against the half-width, they scatter above it.",
)

# %% tags=["remove-input"]
off = refitting[["width", "half_width"]].div(refitting.theirs, axis=0).sub(1).abs().mean()
say(f"""
The published figures differ from our $q$ by {off.width:.1%} on average, and from our half-width by
{off.half_width:.1%}. We conclude that they are probably $q$. We have not seen the authors' code, so
this is an inference from their numbers.
""")

# %% [markdown]
# ## Equal units, then equal coverage
#
# Half-widths put the seven schemes in one unit. They still flatter a scheme that covers too rarely,
# so we also calibrate.
#
# 1. For each replication, record the factor by which the set would have had to be stretched, or
#    could have been shrunk, to just cover the truth.
# 2. In each cell, take the 95% quantile of those factors. Sets stretched by it cover exactly 95% of
#    the time.
# 3. Multiply the mean half-width by that quantile.
#
# A user cannot do this, since it needs the truth. It compares the shapes of the sets, with their
# errors of calibration taken out.


# %%
def widths(cell):
    """q, the half-width and the calibrated half-width, from an array of one cell's records."""
    q, half_width, factor = cell.transpose(1, 0, 2)
    stretch = np.quantile(factor, 0.95, axis=0)
    return np.array([q.mean(axis=0), half_width.mean(axis=0), stretch * half_width.mean(axis=0)])


# %% tags=["hide-input"]
rng, methods, rows = np.random.default_rng(0), results.method.unique(), []
scales = ["q", "Half-width", "Calibrated"]
for (table, n), group in pd.concat(map(study.records, names)).groupby(["table", "n"]):
    cells = [
        cell[["width", "half_width", "ratio"]].to_numpy().reshape(-1, len(methods), 3).mT
        for _, cell in group.groupby("errors")
    ]
    # The first draw is the sample itself; the others resample whole replications, in pairs.
    draws = np.array(
        [
            np.mean([widths(rng.choice(cell, len(cell)) if k else cell) for cell in cells], axis=0)
            for k in range(101)
        ]
    )
    for (s, m), value in np.ndenumerate(draws[0]):
        excess = 100 * (draws[:, s, m] / draws[:, s, 0] - 1)
        rows.append((table, n, scales[s], methods[m], value, draws[1:, s, m].std(), excess[0],
                     excess[1:].std()))  # fmt: skip
columns = ["table", "n", "scale", "method", "width", "width_se", "excess", "excess_se"]
found = pd.DataFrame(rows, columns=columns)
labelled = found.assign(cell_="Table " + found.table.astype(str) + ", n=" + found.n.astype(str))
display.table(
    display.arrange(labelled, with_se(found, "width", 2), ["cell_", "scale"], ["method"]),
    "Widths on three scales, averaged over the four error laws, ± Monte Carlo error.",
    "widths",
    found,
)

# %% tags=["hide-input"]
fig, axes = display.panels(1, 4, height=3.3, sharey=True)
for ax, (table, group) in zip(axes, found.query("n == 100").groupby("table"), strict=True):
    for method, line in group.groupby("method", sort=False):
        ax.errorbar(scales, line.excess, 2 * line.excess_se, label=method, **display.look(method))
    ax.set(title=f"Table {table}", xlim=(-0.3, 2.3))
    ax.tick_params("x", rotation=35)
axes[0].set_ylabel("Per cent wider than RB")
display.figure(
    fig,
    "Each scheme's width relative to RB's at n = 100, with bars of two standard errors.",
    "Four panels. In the first, all lines converge on RB after calibration. In the last, ZC and "
    "RZC stay far above.",
)


# %% tags=["remove-input"]
def over(method, scale, table, n=100):
    where = "method == @method and scale == @scale and table == @table and n == @n"
    return span(found.query(where), "excess", 1)


refit = found.query("scale == 'Calibrated' and method in ['MBG', 'MBR', 'MBM']")
say(f"""
In Table 1, at $n = 100$, ZC is {over("ZC", "q", 1)} per cent wider than RB in $q$, but only
{over("ZC", "Half-width", 1)} per cent wider in half-width. Most of its apparent inefficiency there
is the change of units. After calibration the difference is {over("ZC", "Calibrated", 1)} per cent.

In Table 4 the authors' conclusion survives. Even at equal coverage, RZC is
{over("RZC", "Calibrated", 4)} per cent wider than RB, because one noisy coefficient sets the width
of all its intervals.

The five refitting schemes share their centres and standard errors, and differ only in $q$. Once
calibrated, the wild bootstraps differ from RB by {span(refit, "excess", 1)} per cent. XYZ is as
close, except in Table 4, where it stays {over("XYZ", "Calibrated", 4)} per cent wider.
""")

# %% [markdown]
# ## Takeaways
#
# - With equal variances and a normal design, bootstrapping the whole estimator buys almost no
#   efficiency over ZC.
# - With unequal variances or a skewed design, the gain is real. We attribute it to studentising,
#   which lets each interval have its own width.
# - The choice among the five refitting schemes is about coverage, and hardly about efficiency.
