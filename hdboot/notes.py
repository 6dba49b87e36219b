"""Everything that a result may say about its data, and the words that it says it in."""

import warnings
from collections.abc import Hashable, Iterable
from typing import Self

from .messages import DataWarning, listing
from .resources import QUIET


class Note(str):
    """A sentence, with the `kind` of thing that it reports and the `columns` that it is about."""

    kind: str
    columns: tuple[Hashable, ...]

    def __new__(cls, text: str, kind: str = "", columns: Iterable[Hashable] = ()) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.columns = kind, tuple(columns)
        return note


Notes = tuple[Note, ...]

WORDING = {
    # About the table
    "stored-index": "The column {columns} looks like a stored index, and is left out of the "
    "predictors. Rename it to keep it.",
    "identifier": "The column {columns} has a different label in nearly every row, as an "
    "identifier does, and is left out of the predictors. Drop it, or write C(...) around it in a "
    "formula to give each label an effect.",
    "whole-numbers-as-text": "The column {columns} holds whole numbers as text, which are read as "
    "labels. For a slope, convert it with pandas.to_numeric.",
    "control-as-text": "The control {columns} holds numbers as text, such as {fault}, so each "
    "distinct entry gets an effect of its own. For a slope, convert it with pandas.to_numeric.",
    "near-twins": "The levels {levels} of {columns} differ only in case or in spaces, and are kept "
    "apart. If they mean the same, merge them, as with .str.strip().str.lower().",
    "absent-level": "The entry {levels} of {columns} is read as a level like any other. If it "
    'marks a missing value, replace it by None and pass missing="drop".',
    "labels-as-numbers": "The control {columns} holds whole numbers that look like labels, and "
    "gets a single slope. For an effect for each value, make it a category, or put it after the "
    'bar of a formula, as in "y ~ . | {name}".',
    "counts-as-weights": "The weights are whole numbers, like counts, but each row is still one "
    "observation: the standard errors are those of {rows:,} rows, and not of {total:,.0f}. If a "
    "row stands for several identical observations, repeat it that often.",
    "rows-as-clusters": "clusters makes each row a cluster of its own, which allows for no "
    "dependence between rows. Pass a label that rows share.",
    "index-as-clusters": "clusters is a whole MultiIndex, which makes each row a cluster of its "
    "own, and allows for no dependence between rows. Pass one level, as in clusters={level}.",
    "lag-across-groups": "{columns} shifts the whole column, so it takes values from other groups. "
    "For a lag within each, add a column made with groupby(...).shift().",
    "dropped-rows": "Dropped {dropped:,} of {rows:,} rows for missing values: {counts}.",
    "two-values": "y takes only two values, and the coefficients are those of a linear model. For "
    'log-odds, pass family="binomial" to debiased_lasso.',
    "untested": "The group holds {columns}, which other columns repeat or explain exactly, so the "
    "test cannot see them. Drop a copy, or one dummy of each factor, as "
    "pandas.get_dummies(..., drop_first=True) does, and test the rest.",
    # About the design, the fit and the resamples
    "unestimable": "Some coefficients cannot be estimated. {reasons} As targets they are marked "
    "in their status, get unbounded intervals and count in no test. To estimate one, drop the "
    "columns that repeat it.",
    "leak": "The results for {columns} cannot be trusted: with a leak of up to {leak:.2f}, these "
    "data cannot tell {pairs}. hdboot.locate finds the groups of such columns that matter. Or "
    "test each with its rivals, as a group in hdboot.corrt, or replace them by their mean.",
    "foreign-scores": "The scores of {columns} follow other columns more closely than their own, "
    "with a leak of up to {leak:.3g}, so the results cannot be trusted. They may belong to other "
    "rows, or to these in another order. Leave scores out to compute them.",
    "thin": "The robust standard errors of {columns} rest on a few small residuals, and are under "
    "half of what equal variances would give, so they may be far too small. The default method, "
    "with robust=True, guards against that.",
    "lone-clusters": "Only one or two clusters set {columns} apart from the rest. Their effects "
    "cannot be told from those clusters' own errors, so no standard error can be trusted. Compare "
    "more clusters, or report the estimates without a test.",
    "lone-rows": "Only one or two rows set {columns} apart from the rest, so their intervals hold "
    "only if those rows' errors are normal, and like the others. Merge rare levels if they matter.",
    "many-columns": "Least squares fits all the columns, which leaves {left} degrees of freedom. "
    'method="sparse" may give shorter intervals, by assuming that few columns matter and that '
    "each depends on few others.",
    "crowded": "The fit keeps {kept} columns, from {n} rows. The method assumes that few columns "
    "matter, so the intervals may be too narrow. hdboot.corrt does not assume it.",
    "dependent-rows": "The residuals of neighbouring rows are correlated ({correlation:.2f}), and "
    "the methods take rows to be independent. If the rows come in groups, pass their labels as "
    "clusters=; for a time series, pass blocks, such as clusters=numpy.arange({n}) // {length}. "
    "Sorting the rows by y has the same effect, and does no harm.",
    "few-clusters": "There are only {count} clusters{uneven}. With so few, intervals may be too "
    "narrow and p-values too small, those from the normal limit most of all.",
    "few-events": "y has few events: the rarer outcome occurs {events} times{beside}. The "
    "intervals rest on a normal limit, and may be too narrow.",
    "separation": "There is separation: {by} predict some or all of the outcomes perfectly. "
    "Firth's penalty keeps the estimates finite, but the data set no upper limit to the size of "
    "the coefficients that separate.",
    "unconfirmed": "No group within max_size={max_size} confirms {columns}. Each is associated "
    "with y, but the effect may lie in other columns. A larger max_size may confirm it.",
    "lone-leads": "Only one or two {noun} set {columns} apart from the rest. Each is associated "
    "with y, but that cannot be told from those {noun}' own errors, so it is in no group.",
    "separating-leads": "With {columns}, some or all of the outcomes are predicted perfectly. "
    'Standard errors then grow without limit, so no group confirms them. Try family="gaussian".',
    "unsearched": "The controls explain {columns} exactly, so the search left them out.",
    "collapsed": "In {count} of {total} resamples the scaled Lasso would have left no residual; "
    "they were fitted with the original sample's penalty.",
    "degenerate": "{count} of {total} resamples were degenerate, leaving one of {columns} "
    "constant or explained by others. Such a column is left out of that resample's statistics.",
    "relaxed": "The program for {columns} was infeasible or too ill-conditioned to solve, and was "
    "relaxed to its first constraint.",
    "approximate-set": "The accepted set for {columns} is approximate: its programs were so "
    "ill-conditioned that some were relaxed untried. Check a null value near an end with retest.",
    "odd-set": "The accepted set for {columns} is {faults}; accepted_set() returns it whole.",
    "relaxed-y": "The program for y was infeasible or too ill-conditioned to solve, and was "
    "relaxed to its first constraint.",
    "relaxed-resamples": "{count} of {total} resampled programs were infeasible or too "
    "ill-conditioned to solve, and were relaxed to their first constraint.",
    "uncertified-resamples": "{count} of {total} resampled programs were passed to HiGHS, since "
    "the fast solver could not certify them.",
    "degenerate-resamples": "{count} of {total} resampled programs were degenerate, with the "
    "target constant, and are left out.",
}
# These say that the answer is not the one that was asked for. The others only ask for a check.
WARNINGS = {"stored-index", "identifier", "control-as-text", "near-twins", "index-as-clusters"}
WARNINGS |= {"untested", "unestimable", "leak", "foreign-scores", "lone-clusters"}
WARNINGS |= {"approximate-set", "odd-set"}
PROGRAM_NOTES = {kind for kind in WORDING if kind.startswith("relaxed") or "-resamples" in kind}


def note(
    kind: str, columns: Iterable[Hashable] = (), *, when: object = True, **facts: object
) -> Notes:
    """The note of this kind; or none, unless `when` holds and there are columns for it to name."""
    if not when or (not (columns := tuple(columns)) and "{columns}" in WORDING[kind]):
        return ()
    return (Note(WORDING[kind].format(columns=listing(columns), **facts), kind, columns),)


def warn(notes: Notes) -> Notes:
    """Raise the warnings among them as one, at the user's line, and put those first."""
    raised = tuple(dict.fromkeys(each for each in notes if each.kind in WARNINGS))
    if raised and not QUIET.get():
        warnings.warn(" ".join(raised), DataWarning, stacklevel=3)
    return raised + tuple(each for each in notes if each.kind not in WARNINGS)


def kinds(notes: Iterable[str]) -> set[str]:
    return {getattr(each, "kind", "") for each in notes}
