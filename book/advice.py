# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Which method, when
#
# This advice is a starting point. It rests on {doc}`the stress test <stress>` and
# {doc}`the study of the options <options>`, with a few hundred rows and columns.
#
# ## First, describe the study
#
# - Pass `clusters` whenever rows come in groups or in time order. Leaving it out can ruin the
#   coverage, and hdboot cannot always see the dependence.
# - Name as `controls` whatever you know must stay in the model. A Lasso can miss a weak confounder,
#   but it cannot drop a control.
# - Name no penalty, unless you want a method exactly as published.
#
# ## If most coefficients are zero, or the columns are few
#
# Use `debiased_lasso(X, y).bootstrap()`.
#
# - **Start with the default, MBR.** It is the scheme that we have tested most. RB does about as
#   well on the simultaneous set, but less well on a coefficient whose column drives the variance.
# - **Use XYZ if a miss costs much more than width does.** It covered over 95% in its five cells.
# - **We see no reason to use MBG or MBM** for a linear model. They cover less often than MBR, at
#   the same cost.
# - **ZC and RZC are the quickest.** But they give every column the same half-width on the
#   standardised scale, which wastes length when the standard errors on that scale differ, and ZC
#   fails when the variances do. Both ignore the remainder, and so
#   {doc}`fail with the published estimator <defaults>` on correlated columns.
#
# Keep the robust standard errors, without which RB fails when the variances differ. Prefer the
# bootstrap to `fit.summary()` when the clusters are few.
#
# ## If many coefficients may matter
#
# Use `corrt(X, y, target)`, provided that the target depends on only a few other columns. Unlike
# the sparsity of $\beta$, that is a property of $X$, which you can judge from what you know of the
# design.
#
# - For the default test, the normal limit was about as accurate as MBR, and is much quicker.
# - Where the result's heading says least squares, neither function needs any sparsity. Fewer
#   columns than rows are {doc}`not enough <refitted>` for that.
# - For several targets, the default {doc}`group test <corrt-groups>` rests on simulation alone.
#
# ## If the columns come in tight families
#
# No one of them can be shown to matter. Use {doc}`locate <locating>` to find the groups that do.
#
# ## If you cannot tell
#
# Run both: if they disagree, one of their assumptions matters. If neither $\beta$ nor $\theta$ is
# sparse, {doc}`no test here is valid <sparsity>`.
#
# ## In every case
#
# - If in doubt, {doc}`shuffle the response <stress>` and see that nothing is found.
# - Read the result's heading, its {doc}`notes <awkward-data>` and its `status` column. Do not
#   report a coefficient that a warning about the leak names.
# - Report the method, the scheme, the number of resamples and `rng`.
# - Raise `n_resamples` for a final analysis, so that the answer depends less on the seed.

# %% tags=["remove-cell"]
from hdboot import study
from hdboot.study.display import expect

results = study.summary("options").pivot(index="case", columns="method")
coverage, first, size = results.coverage.dropna(subset="XYZ"), results["first"], results["size"]
linear, unequal = coverage.drop(["binary-balanced", "unequal-tall"]), ["unequal-variances"]
expect((coverage.RB - coverage.MBR).dropna().abs() < 0.02, "RB does about as well")
expect(
    first.RB[unequal] < first.MBR[unequal], "RB is worse for the column that drives the variance"
)
expect(coverage.XYZ > 0.95, "XYZ covers more often than 95%")
expect(linear[["MBG", "MBM"]].max(axis=1) < linear.MBR, "MBG and MBM cover less often")
expect(coverage.ZC[unequal] < 0.85, "ZC fails when the variances differ")
expect((size.CorrT - size.CorrTMBR).dropna().abs() < 0.03, "the normal limit is about as accurate")
