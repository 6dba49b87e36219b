# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Which scheme, when
#
# This chapter turns our numbers into advice. It rests on simulations with a few hundred rows and
# columns, so take it as a starting point.

# %% tags=["hide-input"]
import pandas as pd

from hdboot import study
from hdboot.study import display
from hdboot.study.display import say, span

tables = pd.concat(study.summary(f"table{number}") for number in (1, 2, 3, 4))
shown = {
    variance.capitalize(): half.groupby("method", sort=False).apply(span, "coverage")
    for variance, half in tables.groupby("variance", sort=False)
}
display.table(
    pd.DataFrame(shown),
    "The range of each scheme's coverage in Tables 1-4, with the largest Monte Carlo error.",
    "advice",
)


# %% tags=["remove-input"]
def cover(method, where="n > 0"):
    return span(tables[tables.method == method].query(where), "coverage")


screen = study.summary("screen").query("penalty == 'quantile' and nodewise_penalty == 'quantile'")
linear = screen[screen.scheme.isin(["ZC", "RZC"]) & screen.design.str.startswith("equi")]
SKEWED = "design == 'exponential' and errors == 'exponential'"
say(f"""
## If most coefficients are zero

Use `debiased_lasso(X, y).bootstrap()`.

- **Start with the default, MBR.** It won [our comparison on correlated designs](defaults.py),
  though RB did practically as well.
- **Prefer RB if both the columns and the errors are skewed.** In those cells it covers
  {cover("RB", SKEWED)}, against MBR's {cover("MBR", SKEWED)}.
- **Use XYZ if a miss costs much more than width does.** It is the one scheme that never fell short
  in the tables. Avoid it with rare binary columns, which many of its resamples lose.
- **We see no reason to use MBG or MBM.** With robust standard errors they cover less often than
  MBR, at the same cost.
- **Be wary of ZC and RZC.** They are the quickest, but they ignore the Lasso's remainder. On
  equicorrelated designs, at the `quantile` level, they covered {span(linear, "coverage", 2)}. ZC
  also fails when the variances differ.

Keep the robust standard errors. Without them, RB fails when the variances differ.
""")

# %% [markdown]
# ## If many coefficients may matter
#
# Use `corrt(X, y, target)`, provided that the target depends on only a few other columns. Unlike
# the sparsity of $\beta$, that is a property of $X$, which you can judge from what you know of the
# design.
#
# - The normal limit was as accurate as the bootstraps in our simulations, and is much quicker.
# - Choose a wild bootstrap if the size of the errors may depend on the target.
#   {doc}`The chapter on CorrT's bootstraps <corrt-bootstraps>` gives the reason; our simulations do
#   not test that case.
# - For several targets, the {doc}`group test <corrt-groups>` is supported by simulation alone.
#
# ## If you cannot tell
#
# Run both. They rest on different assumptions, so agreement is reassuring, and disagreement says
# that one of the assumptions matters. If neither $\beta$ nor $\theta$ is sparse,
# {doc}`no test here is valid <sparsity>`.
#
# ## In every case
#
# - Read the result's `notes`, and its `status` column.
# - Report the scheme, the penalties, the number of resamples and `rng`.
# - Raise `n_resamples` for a final analysis. It reduces the part of the answer that depends on the
#   seed.
