# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Tables 1-4: seven confidence sets
#
# Here are the paper's first four tables, computed by hdboot with 2000 replications a cell, beside
# the figures that {cite:t}`bradic2017` published. {doc}`The design of the study <study-design>`
# defines the cells and the measures.
#
# The results are stored. The cell below runs a sample of each table's replications again, and fails
# if any record differs. To run a whole table afresh, which takes some minutes, put its number in
# `AFRESH`.

# %%
import pandas as pd

from hdboot import study

AFRESH = []  # for example, [1]

summaries, records = [], []
for number in (1, 2, 3, 4):
    name = f"table{number}"
    folder = study.simulate("fresh", name) if number in AFRESH else None
    print(study.verify(name, folder, count=16))
    summaries.append(study.summary(name, folder))
    records.append(study.records(name, folder))

# %% tags=["hide-input"]
from hdboot.study import display
from hdboot.study.comparison import beside_published, published, tally
from hdboot.study.display import say, span, with_se

results = pd.concat(summaries).merge(
    published("coverage").rename(columns=lambda c: c + "_published" * (c in ("coverage", "width")))
)
compared, methods = beside_published(pd.concat(summaries)), results.method.unique()


def show_table(number, setting):
    rows = results[results.table == number]
    labelled = rows.assign(size="n=" + rows.n.astype(str), law=rows.errors.str.capitalize())
    parts = [
        labelled.assign(measure=heading, text=with_se(rows, measure))
        for measure, heading in [("coverage", "Cov"), ("width", "Width")]
    ]
    long = pd.concat(parts).sort_index(kind="stable")
    caption = (
        f"Table {number}. {setting}. Ours ± Monte Carlo error, with the published figure below, "
        f"in italics. Failed replications: {rows.query('method == @methods[0]').failed.sum()}."
    )
    shown = display.arrange(long, long.text.to_numpy(), ["size", "method"], ["law", "measure"])
    return display.table(shown, caption, f"table-{number}", rows)


def show_figure(number, alt):
    fig, axes = display.panels(1, 2, height=3.1, sharey=True, width_ratios=[3, 2])
    for k, method in enumerate(methods):
        rows = results.query("table == @number and method == @method")
        look, x = display.look(method), [k - 0.35 + 0.1 * i for i in range(len(rows))]
        for small, face in [(rows.n == 100, "white"), (rows.n == 200, look["color"])]:
            part, style = rows[small], {"linestyle": "", "markerfacecolor": face, **look}
            at = pd.Series(x, rows.index)[small]
            axes[0].errorbar(at, part.coverage, 2 * part.coverage_se, elinewidth=0.8, **style)
            axes[1].plot(part.half_width, part.coverage, **style)
    axes[0].set_xticks(range(len(methods)), methods)
    axes[0].set_ylabel("Coverage")
    axes[1].set_xlabel("√n × half-width")
    for ax in axes:
        display.nominal(ax, 0.95)
    caption = (
        f"Table {number}: coverage with bars of two standard errors, and coverage against "
        "half-width. Open markers are n = 100 and filled ones n = 200; the four error laws run "
        "in the table's order."
    )
    return display.figure(fig, caption, alt)


def cover(number, *names, **where):
    rows = results[(results.table == number) & results.method.isin(names)]
    for column, value in where.items():
        rows = rows[rows[column] == value]
    return span(rows, "coverage")


def half(number, method):
    return span(
        results.query("table == @number and method == @method and n == 100"), "half_width", 2
    )


# %% [markdown]
# ## How close is the reproduction?

# %% tags=["hide-input"]
fig, axes = display.panels(1, 2, height=3.4)
for ax, measure in zip(axes, ["coverage", "width"], strict=True):
    for method, rows in results.groupby("method", sort=False):
        style = {"linestyle": "", "markersize": 3.5, "label": method, **display.look(method)}
        ax.plot(rows[f"{measure}_published"], rows[measure], **style)
    ax.axline([results[measure].mean()] * 2, slope=1, color="0.4", linewidth=0.8, zorder=0)
    ax.set(xlabel=f"Published {measure}", ylabel=f"Our {measure}")
display.figure(
    fig,
    "All 224 coverages and widths, ours against the published ones. The line marks equality.",
    "Two scatter plots whose points lie along the diagonal.",
)

# %% tags=["remove-input"]
(near, cells), (close, _) = tally(compared).values()
z = compared.query("measure == 'coverage'").z
excess = results.width / results.width_published - 1
worst = compared.query("measure == 'coverage'").sort_values("z", key=abs).iloc[-1]
say(f"""
Of the {cells} coverages, {near} lie within three standard errors of the published ones. The values
of $z$ have mean {z.mean():.2f} and standard deviation {z.std():.2f}; an exact reproduction would
give about 0 and 1. The largest gap is for {worst.method} in Table {worst.table}, with
$n = {worst.n}$ and {worst.errors} errors: {display.pm(worst.ours, worst.se)} against
{worst.published:.3f}.

Of the widths, {close} lie within 5% of the published ones. Ours are {excess.mean():.1%} larger on
average. Both gaps are small, but beyond Monte Carlo error, so some setting of the authors' was not
ours.
""")

# %% [markdown]
# ### Where the gap comes from
#
# One cause may explain both: wider sets cover more often. As a diagnostic, we shrink every set by
# the average gap in the *widths*, and count the coverages again. We also try one possible source of
# such a gap, a smaller number of resamples with a quantile found by interpolation, as most software
# finds it. The tables below use neither adjustment.

# %% tags=["hide-input"]
import numpy as np

import hdboot
from hdboot.study.summaries import summarise_coverage
from hdboot.study.tables import GROUP, LASSO_SETTINGS

shrunk = pd.concat(records).assign(covered=lambda r: 1 * (r.ratio <= 1 / (1 + excess.mean())))
after = beside_published(summarise_coverage(shrunk).assign(failed=0)).query("measure == 'coverage'")

# Interpolating among B draws aims at rank 0.95 (B - 1) + 1 of B + 1.
rng, level, drops = np.random.default_rng(0), (0.95 * 99 + 1) / 101, []
for _ in range(50):
    X = rng.standard_normal((100, 150))
    y = X[:, 0] + X[:, 1] + rng.standard_normal(100)
    boot = hdboot.debiased_lasso(X, y, targets=GROUP, **LASSO_SETTINGS).bootstrap("RB", 1999, rng)
    drops.append(100 * (1 - boot.critical_value(level) / boot.critical_value(0.95)))

# %% tags=["remove-input"]
say(f"""
After shrinking, $z$ has mean {after.z.mean():.2f} and standard deviation {after.z.std():.2f}, and
{(after.z.abs() <= 3).sum()} of the {cells} coverages lie within three standard errors. So most of
the discrepancy is one common factor in $q$. The misses also cluster, because the seven schemes in a
cell share their data.

An interpolated 95% quantile of 100 resamples has an effective level of {level:.3f}. In the first
cell of Table 1, that level lowers RB's $q$ by
{display.pm(np.mean(drops), pd.Series(drops).sem(), 2)} per cent, which is most of the gap. This is
only a guess at what the authors did; [other settings](tuning.py) move $q$ too.
""")

# %% [markdown]
# ## Table 1: normal design, equal variances

# %% tags=["remove-input"]
show_table(1, "Normal design, homoscedastic errors")

# %% tags=["remove-input"]
show_figure(1, "RB, MBR and ZC lie near 95%, MBG and MBM below it, and XYZ and RZC above.")

# %% tags=["remove-input"]
say(f"""
The authors favour RB and MBR here, and so do we: they cover {cover(1, "RB", "MBR")}. As they
report, MBG and MBM fall short, at {cover(1, "MBG", "MBM")}, while XYZ covers too often:
{cover(1, "XYZ", n=100)} at the smaller size, and {cover(1, "XYZ", n=200)} at the larger.

They also find ZC and RZC much wider. The column of widths does say so, but it mixes two units. In
half-widths at the smaller size, RB has {half(1, "RB")} and ZC {half(1, "ZC")}. [The chapter on
widths](widths.py) takes this up.
""")

# %% [markdown]
# ## Table 2: normal design, unequal variances
#
# The published caption also names columns for widths at 90% and 95%, which the published table
# lacks. We give the columns that it has.

# %% tags=["remove-input"]
show_table(2, "Normal design, heteroscedastic errors")

# %% tags=["remove-input"]
show_figure(2, "The pattern of Table 1, except that ZC has dropped below 95%.")

# %% tags=["remove-input"]
say(f"""
The paper's main point stands. ZC assumes equal variances, and drops to {cover(2, "ZC")}. The
authors' repair, RZC, covers {cover(2, "RZC")}, at the cost of longer intervals. RB and MBR still
cover {cover(2, "RB", "MBR")}.

The authors take the shortfall of MBG and MBM, at {cover(2, "MBG", "MBM")}, as a sign that the wild
bootstrap misses the unequal variances. But the shortfall was already there in Table 1, and MBR is a
wild bootstrap too. We would look instead to [the multipliers' fourth moment](residual-and-wild.py).
""")

# %% [markdown]
# ## Table 3: exponential design, equal variances

# %% tags=["remove-input"]
show_table(3, "Exponential design, homoscedastic errors")

# %% tags=["remove-input"]
show_figure(3, "RB stays near 95%. The wild bootstraps dip when the errors are exponential too.")

# %% tags=["remove-input"]
say(f"""
The paper finds RB and ZC steady under a skewed design, and MBR less so. We get {cover(3, "RB")} for
RB and {cover(3, "ZC")} for ZC. MBR's weak spot is a skewed design with skewed errors, where it
covers {cover(3, "MBR", errors="exponential")}. MBG and MBM are again too low, at
{cover(3, "MBG", "MBM")}, and XYZ too high.
""")

# %% [markdown]
# ## Table 4: exponential design, unequal variances

# %% tags=["remove-input"]
show_table(4, "Exponential design, heteroscedastic errors")

# %% tags=["remove-input"]
show_figure(4, "ZC lies far below 95%. Only XYZ stays above it. RZC is much the widest.")

# %% tags=["remove-input"]
say(f"""
This is the hardest case, as the authors say. ZC collapses to {cover(4, "ZC")}, and is worse with
more data. RZC covers {cover(4, "RZC")}, but at the smaller size its half-widths are
{half(4, "RZC")} against RB's {half(4, "RB")}. RB covers {cover(4, "RB")} and MBR {cover(4, "MBR")}.
XYZ, at {cover(4, "XYZ")}, is the only scheme that never falls short.
""")

# %% [markdown]
# ## Takeaways
#
# - The published tables reproduce, under a plain reading of their unstated tuning. Our sets are
#   slightly wider, and cover slightly more often.
# - RB and MBR are the closest to 95% overall. XYZ is safe and wide. ZC needs equal variances.
# - {doc}`The chapter on claims <claims>` tests each of the paper's statements about these tables.
