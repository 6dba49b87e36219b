# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Bootstrapping high-dimensional regression
#
# With more columns than rows, which bootstrap gives confidence intervals that hold for many
# coefficients at once? And what can be done when the coefficients are not sparse?
#
# {cite:t}`bradic2017` took up both questions in their discussion of {cite:t}`dezeure2017`. They
# compared seven confidence sets for the de-sparsified Lasso, and proposed five bootstraps for the
# CorrT test. This book derives those methods, reproduces the five tables independently, and goes on
# to test what the paper leaves open. Every figure of ours comes from **hdboot**, a Python package
# that you can use on your own data.
#
# ## What we found

# %% tags=["remove-input"]
import numpy as np
import pandas as pd

from hdboot import study
from hdboot.study import display
from hdboot.study.comparison import tally
from hdboot.study.display import say, span

compared = study.compare()
coverage = compared.query("measure == 'coverage'")
fig, ax = display.panels(height=3.4)
for k, (method, rows) in enumerate(coverage.groupby("method", sort=False)):
    x, colour = k + np.linspace(-0.4, 0.4, len(rows)), display.look(method)["color"]
    ax.errorbar(x, rows.ours, 2 * rows.se, fmt="o", color=colour, markersize=2.5, elinewidth=0.6)
    ax.plot(x, rows.published, "k_", markersize=3, markeredgewidth=0.8, zorder=3)
ax.plot([], "o", color="0.5", markersize=3, label="Ours")
ax.plot([], "k_", label="Published")
ax.set_xticks(range(k + 1), coverage.method.unique())
ax.set_ylabel("Coverage of the 95% set")
display.nominal(ax, 0.95)
display.figure(
    fig,
    "The seven schemes in all 32 cells of Tables 1-4, in the tables' order, with bars of two "
    "Monte Carlo standard errors. ZC's lowest points are Table 4: a skewed design with unequal "
    "variances.",
    "Our coverages track the published ones. RB and MBR lie near 95%, MBG and MBM a little below, "
    "XYZ above, and ZC falls to about 70% in its last cells.",
)

# %% tags=["remove-input"]
(near, cells), (close, _), (agree, rates) = tally(compared).values()
tables = pd.concat(study.summary(f"table{number}") for number in (1, 2, 3, 4))
first = tables.query("table == 1 and n == 100").groupby("method")[["width", "half_width"]].mean()
gap = first.loc["ZC"] / first.loc["RB"] - 1
sweep = study.summary("sparsity").query("h == 0 and design.str.startswith('toeplitz')")


def largest(method):
    return span(sweep[sweep.method == method].nlargest(1, "reject"), "reject")


groups = study.summary("groups").query("wrong == 'none' and method != 'Bonferroni'")
say(f"""
1. **The tables reproduce.** Of [{cells} coverages](tables-1-4.py), {near} lie within three standard
   errors of the published ones, and so do {agree} of [{rates} rejection rates](table-5.py). Of the
   {cells} widths, {close} lie within 5%.
2. **The residual and Rademacher bootstraps come closest to 95%.** RB and MBR cover
   {span(tables[tables.method.isin(["RB", "MBR"])], "coverage")}. The paired bootstrap, XYZ, is
   cautious everywhere.
3. **The published widths [seem to mix two units](widths.py).** In Table 1 at the smaller size, ZC
   looks {gap.width:.0%} wider than RB, but is {gap.half_width:.0%} wider on one scale. With unequal
   variances the refitting schemes are truly shorter.
4. **CorrT holds its size [where the Lasso's bootstrap does not](sparsity.py).** On correlated
   designs, as the coefficients fill up, the size of a 5% test reaches {largest("RB")} for the
   de-sparsified Lasso, and {largest("CorrT")} for CorrT. CorrT fails in turn if the tested column
   depends on many others.
5. **Both of the paper's open questions have workable answers.** [Intervals from
   CorrT](corrt-intervals.py) cover {span(study.summary("intervals"), "coverage")}, and a [group
   test](corrt-groups.py) has size {span(groups, "reject")}. This is simulation, not proof.

Figures after ± are Monte Carlo standard errors. The paper omits its tuning, and two of its formulas
cannot work as printed, so we list [every reading that we took](reproducing.py).
""")

# %% [markdown]
# ## Where to start
#
# - To learn the methods, begin with {doc}`the de-sparsified Lasso <desparsified-lasso>`.
# - To check the paper, go to {doc}`Tables 1-4 <tables-1-4>` and
#   {doc}`the chapter on claims <claims>`.
# - To analyse data, see {doc}`a worked analysis <analysis>` and
#   {doc}`our advice on schemes <advice>`.
#
# ## Run it
#
# In a checkout, `make book` builds this site, and `pip install .` installs the package.
#
# ```python
# import hdboot
#
# boot = hdboot.debiased_lasso(X, y).bootstrap()
# boot.conf_int()  # simultaneous 95% intervals
# hdboot.corrt(X, y, target=0).p_value  # needs no sparse coefficients
# ```
#
# {doc}`The page on reproducing <reproducing>` has the commands that run the simulations again, and
# the BibTeX entry.
