# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # How much the unstated tuning matters
#
# The paper does not give its tuning, and one of its constraints cannot be meant as printed. This
# chapter, our addition, measures how far the tables move under other readings.

# %%
from hdboot import study

AFRESH = False  # True runs the simulation again, instead of reading the stored results

folder = study.simulate("fresh", ["tuning", "bounds"]) if AFRESH else None
print(study.verify("tuning", folder, count=4))
print(study.verify("bounds", folder, count=2))

# %% [markdown]
# ## Tables 1-4
#
# We take the first cell of each table, with $n = 100$ and normal errors, and change one setting at
# a time. Every setting sees the same data and the same draws, so the changes are paired.

# %% tags=["hide-input"]
import numpy as np

from hdboot.study import display
from hdboot.study.display import say, span, with_se
from hdboot.study.summaries import means

records, BASE = study.records("tuning", folder), "as in the tables"
keys = ["table", "method", "rep"]
both = records.query("tuning != @BASE").merge(records.query("tuning == @BASE"), on=keys)
paired = both[keys].assign(
    tuning=both.tuning_x,
    gain=both.covered_x - both.covered_y,
    growth=100 * (both.width_x / both.width_y - 1),
)
by_table = means(paired, ["tuning", "table", "method"])
pooled = means(paired.drop(columns="table"), ["tuning", "method"])

tunings = list(pooled.tuning.unique())
fig, axes = display.panels(1, 2, height=4.4, sharey=True)
for k, (method, rows) in enumerate(pooled.groupby("method", sort=False)):
    y = np.arange(len(tunings)) + 0.11 * (k - 3)
    for ax, measure in zip(axes, ["gain", "growth"], strict=True):
        style = {"linestyle": "", "markersize": 4, "label": method, **display.look(method)}
        ax.errorbar(rows[measure], y, xerr=2 * rows[f"{measure}_se"], **style)
for ax, label in zip(axes, ["Change in coverage", "Change in q, per cent"], strict=True):
    ax.axvline(0, color="0.4", linewidth=0.8, zorder=0)
    ax.set(xlabel=label, ylim=(len(tunings) - 0.5, -0.5))
axes[0].set_yticks(range(len(tunings)), [name.capitalize() for name in tunings])
display.figure(
    fig,
    "The effect of each change, averaged over the four tables, with bars of two standard errors.",
    "Most changes move coverage by a point or two. Cross-validation and plain errors move it more.",
)

# %% tags=["hide-input"]
results = study.summary("tuning", folder)
rows = results.assign(name=results.tuning.str.capitalize(), at="Table " + results.table.astype(str))
display.table(
    display.arrange(rows, with_se(rows, "coverage", 2), ["at", "name"], ["method"]),
    f"Coverage under each tuning, from {results.reps.min()} replications, ± Monte Carlo error. "
    "The CSV file has the widths too.",
    "tuning",
    results,
)


# %% tags=["remove-input"]
def moves(name, measure, *methods, digits=3):
    rows = pooled[pooled.tuning == name]
    return span(rows[rows.method.isin(methods)] if methods else rows, measure, digits)


FIVE, NODEWISE = ("RB", "MBG", "MBR", "MBM", "XYZ"), "half the nodewise level"
plain = by_table.query("tuning == 'plain errors' and table == 4 and method == 'RB'")
say(f"""
Halving the nodewise level changes $q$ by {moves(NODEWISE, "growth", *FIVE, digits=1)} per cent for
the refitting schemes, and by {moves(NODEWISE, "growth", "ZC", "RZC", digits=1)} per cent for ZC and
RZC. So the small gap between our widths and the published ones is well within the reach of tuning.
The `quantile` levels move $q$ much further, by {moves("quantile levels", "growth", digits=1)} per
cent, so the published widths point to a level for $y$ near the `universal` one.

Two settings matter for coverage. Cross-validating the penalty for $y$ hardly affects the coverage
of the refitting schemes, but changes that of ZC and RZC by
{moves("cross-validated for y", "gain", "ZC", "RZC")}. And with plain standard errors, RB's coverage
in Table 4 changes by {span(plain, "gain")}. The published tables show no such collapse, which is
good evidence that the authors used robust errors.

Plain errors also *raise* the coverage of MBG and MBM, by
{moves("plain errors", "gain", "MBG", "MBM")}. That supports [our account of their
shortfall](residual-and-wild.py): it comes from the way the multipliers enter the robust standard
error.
""")

# %% [markdown]
# ## CorrT's second constraint
#
# As printed, the program {doc}`has no solution <corrt-test>` at $n = 200$, so it gives no test at
# all. Both of our readings replace $\|r\|$ by $\|V\|$ in the bound, and they differ in the power of
# $\log n$. First, one data set from Table 5.

# %%
from hdboot.penalties import quantile
from hdboot.solvers.lasso import Matrix, scaled_lasso
from hdboot.solvers.program import solve_program

rng, n, p = np.random.default_rng(0), 200, 300
W = Matrix(rng.standard_normal((n, p - 1)))
V = (W.values.sum(axis=1) * 4 / np.sqrt(p) + rng.standard_normal(n))[None]
eta = quantile(n, p - 1) * scaled_lasso(W, V, quantile(n, p - 1)).sigma
for power in (1, 2):
    coef, bound = solve_program(W, V, eta, log_power=power).coef, np.sqrt(n) / np.log(n) ** power
    print(f"log^{power}: residuals within {bound:.2f} sd of V, {np.count_nonzero(coef)} non-zeros")

# %% [markdown]
# The tighter bound can be met only by a fit with very many columns, which also removes some of the
# signal that the test looks for.

# %% tags=["hide-input"]
from hdboot.study.comparison import published

bounds = study.summary("bounds", folder)
theirs = published("corrt").query("method == 'CorrT'").set_index("variance")
bounds["reject_published"] = [theirs.loc[r.variance, f"reject_h{r.h}"] for r in bounds.itertuples()]
rows = bounds.assign(half=bounds.variance.str.capitalize(), shift="h = " + bounds.h.astype(str))
display.table(
    display.arrange(rows, with_se(rows, "reject"), ["half", "bound"], ["shift"]),
    f"CorrT's rejection rates under both readings, from {bounds.reps.min()} replications. Ours ± "
    "Monte Carlo error, with the published figure below, in italics.",
    "bounds",
    bounds.drop(columns=["n", "p"]),
)

# %% tags=["hide-input"]
fig, ax = display.panels(height=2.8)
first = bounds.query("variance == 'homoscedastic'")
for (bound, rows), line in zip(first.groupby("bound"), ["-", ":"], strict=True):
    ax.errorbar(rows.h, rows.reject, 2 * rows.reject_se, color="k", linestyle=line, label=bound)
ax.plot(rows.h, rows.reject_published, "ko", markerfacecolor="none", ms=8, label="Published")
ax.set(xlabel="h", ylabel="Rejection rate", xticks=rows.h)
display.figure(
    fig,
    "Power under both readings, with equal variances and bars of two standard errors.",
    "Two rising curves. That for log n is the higher, and the nearer to the published points.",
)

# %% tags=["remove-input"]
tests = study.records("bounds", folder).query("h == 10 and variance == 'homoscedastic'")
rejects = tests.pivot(index="rep", columns="bound", values="p_value").le(0.05).astype(int)
loss = rejects["log"] - rejects["log-squared"]
say(f"""
Both readings hold their size, at {span(bounds.query("h == 0"), "reject")}. With equal variances and
$h = 10$, the squared logarithm loses {display.pm(loss.mean(), loss.sem())} in power, on the same
data. The published rates lie nearer to those of the looser bound, which is the one we use.
""")

# %% [markdown]
# ## Takeaways
#
# - The refitting schemes keep their coverage under other penalty levels, divisors and
#   standardising. ZC and RZC are more sensitive.
# - RB needs robust standard errors when the variances differ.
# - CorrT's bound on the residuals should be loose enough to bind only on outliers.
