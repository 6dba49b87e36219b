# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # When sparsity fails
#
# {cite:t}`bradic2017` expect the Lasso's bootstraps to break as $\beta$ fills up, and turn to CorrT
# for that reason. They do not show the break, and their Table 5 cannot tell CorrT from a plain
# correlation test. This chapter, our addition, does both.
#
# ## The experiment
#
# We keep $n = 200$, $p = 300$ and normal errors. The first $s$ coefficients equal $4/\sqrt s$, and
# $s$ runs from 2 to 300, where $\beta$ is that of Table 5. We test the second coefficient at its
# true value, for size, and at $10/\sqrt n$ above it, for power. There are four designs.
#
# | Design | Columns | $\theta$ |
# |---|---|---|
# | Independent | As in Table 5 | Zero |
# | Toeplitz 0.5 and 0.9 | Correlation $\rho^k$ at distance $k$ | Two non-zeros |
# | Dense θ | The tested column owes half its variance to all the others equally | No zeros |
#
# The tests are the de-sparsified Lasso with RB, CorrT with each of its six calibrations, and the
# plain correlation of $y - x\beta^\circ$ with $x$. All have a user's default tuning. The bootstraps
# use 99 resamples, which is enough for a test at 5%.

# %%
from hdboot import study

AFRESH = False  # True runs the simulation again, instead of reading the stored results

folder = study.simulate("fresh", "sparsity") if AFRESH else None
print(study.verify("sparsity", folder, count=4))
results = study.summary("sparsity", folder)

# %% tags=["hide-input"]
from hdboot.study import display
from hdboot.study.display import say, span, with_se

results = results.assign(name=results.design.map(display.DESIGNS))
labels = {"RB": "De-sparsified Lasso, RB", "CorrT": "CorrT", "Correlation": "Plain correlation"}


def curves(h, ylabel):
    fig, axes = display.panels(2, 2, height=5.2, sharex=True, sharey=True)
    designs = results[results.h == h].groupby("name", sort=False)
    for ax, (name, group) in zip(axes.flat, designs, strict=True):
        band = group[~group.method.isin(labels)].groupby("nonzeros").reject
        ax.fill_between(
            band.min().index, band.min(), band.max(), color="0.82", label="CorrT's bootstraps"
        )
        for method, label in labels.items():
            rows = group[group.method == method]
            style = {"label": label, **display.look(method)}
            ax.errorbar(rows.nonzeros, rows.reject, 2 * rows.reject_se, **style)
        display.nominal(ax, 0.05)
        ax.set(title=name, xscale="log")
        ax.set_xticks(rows.nonzeros, rows.nonzeros)
        ax.minorticks_off()
    if h == 0:  # spread out the rates near 5%
        ax.set_yscale("function", functions=(lambda r: abs(r) ** 0.5, lambda r: r**2))
        ax.set(ylim=(0, 1.08), yticks=[0, 0.05, 0.1, 0.2, 0.5, 1])
    fig.supxlabel("Non-zero coefficients", fontsize="medium")
    fig.supylabel(ylabel, fontsize="medium")
    return fig


def rate(design, method, h=0, where="nonzeros > 0", digits=3):
    rows = results.query(f"design in {design} and h == {h} and {where}")
    return span(rows[rows.method.str.fullmatch(method)], "reject", digits)


# %% [markdown]
# ## Size

# %% tags=["remove-input"]
display.figure(
    curves(0, "Size"),
    "Size at the 5% level, on a square-root scale, with bars of two standard errors. The band "
    "spans the five bootstraps.",
    "Four panels. CorrT stays near 5% in three, and rises towards one in the dense θ design.",
)

# %% tags=["remove-input"]
PLAIN, TOEPLITZ, DENSE = ["gaussian"], ["toeplitz-0.5", "toeplitz-0.9"], ["dense-theta"]
say(rf"""
**With independent columns, nothing breaks.** CorrT's size is {rate(PLAIN, "CorrT")}, but the plain
correlation test does as well, at {rate(PLAIN, "Correlation")}. The de-sparsified Lasso only becomes
cautious: its size at $s = 300$ is {rate(PLAIN, "RB", where="nonzeros == 300")}.

**With Toeplitz columns, the three tests part.** The plain correlation is useless, with sizes of
{rate(TOEPLITZ, "Correlation", digits=2)}. The de-sparsified Lasso holds up to $s = 20$, at
{rate(TOEPLITZ, "RB", where="nonzeros <= 20")}, and is erratic beyond. At $\rho = 0.9$ and $s = 300$
its size is {rate(TOEPLITZ[1:], "RB", where="nonzeros == 300")}. That is the failure which the
authors expected. CorrT stays at {rate(TOEPLITZ, "CorrT")} throughout, and its bootstraps at
{rate(TOEPLITZ, "CorrT.+")}.

**With a dense θ, CorrT fails too.** It survives while $\beta$ is sparse, at
{rate(DENSE, "CorrT", where="nonzeros <= 10")} up to $s = 10$. From $s = 50$ on, every test rejects
a true hypothesis most of the time: {rate(DENSE, ".+", where="nonzeros >= 50", digits=2)}. The
bootstraps cannot help, because they resample from a sparse $\hat\theta$.
""")

# %% [markdown]
# ## Power
#
# Power means little for a test whose size is wrong, so read each panel with its partner above.

# %% tags=["remove-input"]
display.figure(
    curves(10, "Power"),
    "Power, with bars of two standard errors. The band spans the five bootstraps.",
    "Four panels. Power is highest with few non-zeros, and falls as the coefficients fill up.",
)

# %% tags=["remove-input"]
say(rf"""
Where their size is right, the tests lose power as $\beta$ fills up, since the signal that cannot be
fitted counts as noise. With independent columns, CorrT's fit is what it gains over the plain
correlation: at $s = 20$ their powers are {rate(PLAIN, "CorrT", 10, "nonzeros == 20")} and
{rate(PLAIN, "Correlation", 10, "nonzeros == 20")}. By $s = 300$ little of that gain is left.

CorrT has a price when $\beta$ is sparse. At $\rho = 0.9$ and $s = 2$, its power is
{rate(TOEPLITZ[1:], "CorrT", 10, "nonzeros == 2")}, against the de-sparsified Lasso's
{rate(TOEPLITZ[1:], "RB", 10, "nonzeros == 2")}. The deep dips in the last panel are where a test's
bias happens to cancel the shift in the null value.
""")

# %% tags=["remove-input"]
rows = results.query("h == 0 and nonzeros in [2, 20, 100, 300]")
rows = rows.assign(s="s=" + rows.nonzeros.astype(str))
display.table(
    display.arrange(rows, with_se(rows, "reject", 2), ["name", "s"], ["method"]),
    f"Size at four values of s, from {results.reps.min()} replications, ± Monte Carlo error. RB is "
    "the de-sparsified Lasso. The CSV file has every s, and the power.",
    "sparsity",
    results.drop(columns="name"),
)

# %% [markdown]
# ## Takeaways
#
# - In our designs, dense coefficients break the de-sparsified Lasso's test of one coefficient only
#   when the columns are correlated.
# - CorrT holds its size wherever $\theta$ is sparse, and its bootstraps change little.
# - When neither $\beta$ nor $\theta$ is sparse, none of these tests is valid.
