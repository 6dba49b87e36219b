# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Table 5: CorrT with dense coefficients
#
# Here is the paper's last table, computed by hdboot with 2000 replications, beside the figures that
# {cite:t}`bradic2017` published. All 300 coefficients are non-zero, and there are 200 rows.
#
# The cell below runs a sample of the stored replications again, and fails if any record differs.
# Set `AFRESH` to run the whole table, which takes some minutes.

# %%
from hdboot import study

AFRESH = False  # True runs the simulation again, instead of reading the stored results

folder = study.simulate("fresh", "table5") if AFRESH else None
print(study.verify("table5", folder, count=5))
results, records = study.summary("table5", folder), study.records("table5", folder)

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from hdboot.study import display
from hdboot.study.comparison import beside_published, published, tally
from hdboot.study.display import say, span, with_se
from hdboot.study.summaries import uniform_distances
from hdboot.study.tables import SHIFTS

compared = beside_published(results)
results = results.merge(published("corrt"), on=["variance", "method"], suffixes=("", "_published"))
headings = {"cvm": "CvM", "ks": "KS"} | {f"reject_h{h}": f"h = {h}" for h in SHIFTS}
shown = pd.DataFrame({heading: with_se(results, name) for name, heading in headings.items()})
display.table(
    shown.set_axis([results.variance.str.capitalize(), results.method]),
    "Table 5. Distances of the null p-values from uniform, averaged over blocks of 400, and "
    "rejection rates at 5%. Ours ± Monte Carlo error, with the published figure below, in italics. "
    f"Failed replications: {results.failed.max()}.",
    "table-5",
    results,
)

# %% [markdown]
# ## Size and power

# %% tags=["hide-input"]
fig, axes = display.panels(1, 2, sharey=True)
for ax, (variance, half) in zip(axes, results.groupby("variance", sort=False), strict=True):
    for k, row in enumerate(half.to_dict("records")):
        x, look = np.array(SHIFTS) + 0.3 * (k - 2.5), display.look(row["method"])
        ours, se, theirs = (
            np.array([row[f"reject_h{h}{part}"] for h in SHIFTS])
            for part in ("", "_se", "_published")
        )
        ax.errorbar(x, ours, 2 * se, linewidth=0.7, label=row["method"], **look)
        ax.plot(x, theirs, linestyle="", markerfacecolor="none", **look)
    display.nominal(ax, 0.05)
    ax.set(title=variance.capitalize(), xlabel="h", xticks=SHIFTS)
axes[0].set_ylabel("Rejection rate")
display.figure(
    fig,
    "Power curves, with bars of two standard errors. Open markers are the published rates. "
    "The six tests are set slightly apart at each h.",
    "In both halves, six nearly equal curves rise from 5% at h = 0 to about 95% at h = 15.",
)

# %% tags=["remove-input"]
((near, rates),) = tally(compared).values()
say(f"""
Of the {rates} rates, {near} lie within three standard errors of the published ones. We agree with
the authors that all six tests hold their size: it is {span(results, "reject_h0")}. Their power at
$h = 10$ is {span(results, "reject_h10")}, so the choice among them matters little here. For CorrTPB
this rests on [our reading of the paired scheme](corrt-bootstraps.py).

Of the {len(records):,} tests, {records.noted.sum()} had a program relaxed or a resample passed to
the fallback solver.
""")

# %% [markdown]
# ## The null p-values

# %% tags=["hide-input"]
fig, axes = display.panels(1, 2, height=2.9, sharey=True)
null, u = records.query("h == 0"), np.linspace(0, 1, 101)
for ax, (variance, half) in zip(axes, null.groupby("variance", sort=False), strict=True):
    band = 1.358 / np.sqrt(half.rep.nunique())
    ax.axhspan(-band, band, color="0.92", zorder=0)
    for method, rows in half.groupby("method", sort=False):
        excess = (rows.p_value.to_numpy()[:, None] <= u + 1e-9).mean(axis=0) - u
        ax.plot(u, excess, markevery=20, linewidth=1, label=method, **display.look(method))
    display.nominal(ax, 0)
    ax.set(title=variance.capitalize(), xlabel="u", ylim=(-0.05, 0.05))
axes[0].set_ylabel("Share of p-values ≤ u, less u")
display.figure(
    fig,
    "The distribution of the null p-values, as its departure from uniform. Exactly uniform "
    "p-values would stay inside the grey band 95% of the time.",
    "In both halves, six curves wander together near zero.",
)

# %% tags=["remove-input"]
low, high = np.quantile(uniform_distances(400), [0.05, 0.95], axis=0)
theirs = results[["cvm_published", "ks_published"]].agg(["min", "max"]).to_numpy().T
say(f"""
The paper ranks the schemes by their distances from uniform. But a finite sample of p-values is
never exactly uniform. For 400 that are drawn from the uniform law itself, nine times in ten CvM
lies between {low[0]:.3f} and {high[0]:.3f}, and KS between {low[1]:.3f} and {high[1]:.3f}. The
published values run from {theirs[0, 0]:.3f} to {theirs[0, 1]:.3f}, and from {theirs[1, 0]:.3f} to
{theirs[1, 1]:.3f}. They are what six well calibrated tests would give, and we would not rank on
them.
""")

# %% [markdown]
# ## What this table cannot show
#
# Its columns are independent, so $\theta = 0$. The tested column is then its own residual, and a
# plain correlation test is valid with no program at all. The table shows that the two programs do
# no harm. To see what they add, {doc}`the chapter on sparsity <sparsity>` correlates the columns.
#
# ## Takeaways
#
# - Table 5 reproduces: all six tests hold their size with dense coefficients.
# - In this design, the bootstraps neither help nor hurt.
