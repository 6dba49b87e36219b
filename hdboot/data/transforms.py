"""The expressions of a formula, such as np.log(size) or poly(age, 2).

A formula may come from a stranger, so nothing here reaches `eval`. An expression is parsed, and
each node that is on the lists below becomes a small function; any other is refused. All of a
formula is compiled in this way before any of it runs.
"""

import ast
import operator
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats
from ..messages import InputError, listing, quoted
from .factors import Basis, Factor, Variable
from .kinds import as_categories, as_floats, first_fault, holds_numbers

DEEPEST = 100  # operations within each other; well short of Python's limit on recursion
WIDEST = 100  # columns of one polynomial or spline, whose cost grows faster than their number

ARITHMETIC: dict[type, np.ufunc] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide, ast.Mod: np.mod, ast.Pow: np.power,
    ast.UAdd: np.positive, ast.USub: np.negative,
    ast.BitAnd: np.logical_and, ast.And: np.logical_and, ast.BitOr: np.logical_or,
    ast.Or: np.logical_or, ast.Invert: np.logical_not, ast.Not: np.logical_not,
}  # fmt: skip
COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le,
    ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip
CONSTANTS = {"np.pi": np.pi, "np.e": np.e}
SCALINGS = ("center", "scale", "standardize")
BASES = ("poly", "bs", "cr", "cs", "cc")
FACTORS = ("C", "hashed")
CONTRASTS: tuple[str, ...] = ("Treatment", "Sum", "Helmert", "Diff", "Poly")
CONTRASTS += (*(f"contr.{name.lower()}" for name in CONTRASTS), "contr.SAS")
ALLOWED = (
    "A formula can hold only the names of columns, constants, arithmetic, comparisons, numpy's "
    "ufuncs such as np.log(x), and the transforms "
    + ", ".join(("I", "Q", *FACTORS, "lag", *SCALINGS, *BASES))
    + ". Compute anything else as a column of X."
)

# From the columns, and the rows that are in use, to a value for every row or a constant.
Step = Callable[[Mapping[Hashable, pd.Series], Bools], Any]


@dataclass(frozen=True, eq=False)
class Transform:
    """An expression of the `columns`, which makes at most `width` new ones, or a factor."""

    name: str
    columns: tuple[Hashable, ...]
    width: int
    lags: bool
    step: Step

    def __str__(self) -> str:
        return self.name

    def evaluate(self, frame: pd.DataFrame, used: Bools) -> Variable:
        """On every row. Means, scales and knots come from the `used` ones alone."""
        columns = {label: frame[label].reset_index(drop=True) for label in self.columns}
        try:
            with np.errstate(all="ignore"):  # NaN is reported by name, with its rows
                variable: Variable = self.step(columns, used)
        except (ArithmeticError, LookupError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"The formula cannot compute {self.name}: {error}") from error
        return variable


def compile_transform(code: str, aliases: Mapping[str, Hashable]) -> Transform:
    """In `code`, the `aliases` stand for columns, whose own names are never parsed."""
    try:
        tree = ast.parse(code.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        code = " ".join(quoted(aliases[word]) if word in aliases else word for word in code.split())
        if not isinstance(error, SyntaxError | ValueError):
            raise too_deep() from None
        raise InputError(f"The formula cannot read {code.strip()[:80]!r}. {ALLOWED}") from None
    layer, depth = [tree], 0
    while layer and (depth := depth + 1) <= DEEPEST:
        layer = [child for node in layer for child in ast.iter_child_nodes(node)]  # type: ignore[misc]
    if layer:
        raise too_deep()
    return _Compiler(tree, aliases).transform()


def too_deep() -> InputError:
    return InputError(
        "The formula is too deep: it nests too many brackets or operations. Compute part of it "
        "as a column of X."
    )


class _Compiler:
    def __init__(self, tree: ast.expr, aliases: Mapping[str, Hashable]) -> None:
        self.tree, self.lags = tree, False
        self.columns: dict[ast.AST, Hashable] = {}
        for node in ast.walk(tree):  # the names go back in, but only to be shown
            if isinstance(node, ast.Name) and node.id in aliases:
                self.columns[node] = aliases[node.id]
                node.id = quoted(aliases[node.id])
        self.name = ast.unparse(tree)

    def transform(self) -> Transform:
        tree, width = self.tree, 1
        if isinstance(tree, ast.Call) and self.function(tree) in FACTORS:
            step = self.factor(tree)
        elif isinstance(tree, ast.Call) and self.function(tree) in BASES:
            step, width = self.basis(tree)
        else:
            step = self.single(tree)
        if not self.columns:
            raise InputError(f"{self.name} in the formula uses no column of X. Leave it out.")
        columns = tuple(dict.fromkeys(self.columns.values()))
        return Transform(self.name, columns, width, self.lags, step)

    def single(self, node: ast.expr) -> Step:
        inner = self.value(node)

        def step(*data: Any) -> Variable:
            values = pd.Series(inner(*data))
            if holds_numbers(values):
                return Basis(self.name, [self.name], as_floats(values)[:, None])
            return Factor(self.name, self.name, values)

        return step

    def factor(self, call: ast.Call) -> Step:
        inner, (args, options) = self.value(self.subject(call)), self.options(call)
        if self.function(call) == "hashed":
            hashed = _formulaic("hashed")
            return lambda *data: Factor(
                self.name,
                self.name,
                (x := inner(*data)).where(x.isna(), np.asarray(hashed(x, *args, **options))),
            )
        if len(args) > 1 or not options.keys() <= {"contrasts", "levels"}:
            self.refuse(call, "C takes a column, a contrast such as Treatment('a'), and levels=.")
        contrast = args[0] if args else options.get("contrasts")
        if contrast is not None and not hasattr(contrast, "get_coding_matrix"):
            self.refuse(call, "To choose the first level, write C(x, Treatment('a')).")
        # Dummies are named after their column. Other codings mean something else, and say so.
        dummies = contrast is None or hasattr(contrast, "base")
        stem = self.columns.get(call.args[0], self.name) if dummies else self.name
        return lambda *data: Factor(
            self.name, stem, _ordered(_whole(inner(*data)), options.get("levels")), contrast
        )

    def basis(self, call: ast.Call) -> tuple[Step, int]:
        fitted, (args, options) = self.fitted(call), self.options(call)
        names = ("degree",) if self.function(call) == "poly" else ("df", "knots", "degree")
        given = dict(zip(names, args, strict=False)) | options
        sizes = [len(v) if isinstance(v, list) else v for v in map(given.get, names) if v]
        if not all(isinstance(size, int) and 0 < size <= WIDEST for size in sizes):
            self.refuse(call, f"Its degree, df and knots must each number from 1 to {WIDEST}.")

        def step(*data: Any) -> Basis:
            values = fitted(*data)
            labels = [f"{self.name}[{k + 1}]" for k in range(values.shape[1])]
            return Basis(self.name, list(labels), values)

        return step, sum(sizes) + 4

    def fitted(self, call: ast.Call) -> Step:
        """A transform of formulaic's that learns from the rows, as a matrix."""
        function, inner = _formulaic(self.function(call)), self.number(self.subject(call))
        args, options = self.options(call)
        if self.function(call) in ("cr", "cs", "cc") and len(args) < 5:
            options.setdefault("constraints", "center")  # or else they add up to the intercept

        def step(columns: Any, used: Bools) -> Floats:
            x = np.broadcast_to(inner(columns, used), len(used))
            if not (rows := used & np.isfinite(x)).any():
                raise ValueError(f"{ast.unparse(call.args[0])} has no finite value.")
            found = function(x[rows], *args, **options)
            part = np.column_stack(list(found.values()) if isinstance(found, dict) else [found])
            values = np.repeat(np.where(np.isinf(x), x, np.nan)[:, None], part.shape[1], axis=1)
            values[rows] = part
            return values

        return step

    def value(self, node: ast.expr) -> Step:
        """A column or a constant, of any type."""
        if node in self.columns:
            return lambda columns, used: columns[self.columns[node]]
        match node:
            case ast.Constant(value=str() | int() | float() as constant):
                return lambda *data: constant
            case ast.Attribute() if ast.unparse(node) in CONSTANTS:
                return lambda *data: CONSTANTS[ast.unparse(node)]
            case ast.UnaryOp(op, operand) if type(op) in ARITHMETIC:
                return self.apply(ARITHMETIC[type(op)], [operand])
            case ast.BinOp(left, op, right) if type(op) in ARITHMETIC:
                return self.apply(ARITHMETIC[type(op)], [left, right])
            case ast.BoolOp(op, values):
                return self.apply(ARITHMETIC[type(op)], values)
            case ast.Compare(
                left, [ast.In() | ast.NotIn() as how], [ast.List() | ast.Tuple() as some]
            ):
                return self.membership(left, self.option(some), isinstance(how, ast.NotIn))
            case ast.Compare(left, ops, rights):
                return self.compare(ops, [left, *rights])
            case ast.Call():
                return self.call(node)
        self.refuse(node)

    def number(self, node: ast.expr) -> Step:
        """As floats, so that nothing wraps round, and 9**9**9 is merely infinite."""
        inner = self.value(node)

        def step(*data: Any) -> Any:
            found = inner(*data)
            if isinstance(found, pd.Series) and not holds_numbers(found):
                raise ValueError(
                    f"{ast.unparse(node)} is not numeric, and holds {first_fault(found)}."
                )
            if isinstance(found, str):
                raise ValueError(f"{ast.unparse(node)} is not a number.")
            return as_floats(found) if isinstance(found, pd.Series) else np.float64(found)

        return step

    def apply(self, ufunc: np.ufunc, nodes: list[ast.expr]) -> Step:
        steps = [self.number(node) for node in nodes]

        def once(*operands: Any) -> Any:
            found = ufunc(*operands)
            return _unless_missing(found, operands) if found.dtype == bool else _series(found)

        def step(*data: Any) -> Any:
            operands = (inner(*data) for inner in steps)
            return reduce(once, operands) if len(steps) > 1 else once(*operands)

        return step

    def compare(self, ops: list[ast.cmpop], nodes: list[ast.expr]) -> Step:
        """A chain, such as 18 <= age < 65, in which each operand is computed once."""
        if not all(type(op) in COMPARISONS for op in ops):
            self.refuse(self.tree)
        steps, tests = list(map(self.value, nodes)), [COMPARISONS[type(op)] for op in ops]

        def step(*data: Any) -> Any:
            pairs = zip(tests, pairwise(inner(*data) for inner in steps), strict=True)
            return reduce(np.multiply, (_unless_missing(holds(*x), x) for holds, x in pairs))

        return step

    def membership(self, left: ast.expr, among: list[Any], outside: bool) -> Step:
        inner = self.value(left)
        return lambda *data: _unless_missing(
            (x := pd.Series(inner(*data))).isin(among) != outside, [x]
        )

    def call(self, call: ast.Call) -> Step:
        name = self.function(call)
        if name == "I" and len(call.args) == 1 and not call.keywords:
            return self.value(call.args[0])
        if name == "lag":
            inner, (args, options) = self.value(self.subject(call)), self.options(call)
            self.lags = True
            return lambda *data: _formulaic("lag")(inner(*data), *args, *options.values())
        if name in SCALINGS:
            fitted = self.fitted(call)
            return lambda *data: pd.Series(fitted(*data)[:, 0])
        if name in BASES + FACTORS:
            self.refuse(call, f"{name} makes several columns, so nothing can be applied to it.")
        ufunc = vars(np).get(name.removeprefix("numpy.").removeprefix("np."))
        if not isinstance(ufunc, np.ufunc) or ufunc.signature or ufunc.nout > 1:
            self.refuse(call)
        if call.keywords or len(call.args) != ufunc.nin:  # a further one would be written to
            self.refuse(call, f"{name} takes {ufunc.nin} argument{'s' * (ufunc.nin > 1)} here.")
        return self.apply(ufunc, call.args)

    def function(self, call: ast.Call) -> str:
        return "" if call.func in self.columns else ast.unparse(call.func)

    def subject(self, call: ast.Call) -> ast.expr:
        if not call.args:
            self.refuse(call, "Its first argument must be a column.")
        return call.args[0]

    def options(self, call: ast.Call, skip: int = 1) -> tuple[list[Any], dict[str, Any]]:
        """The arguments after the first, which are constants."""
        if any(not word.arg or word.arg.startswith("_") for word in call.keywords):
            self.refuse(call)
        named = {str(word.arg): self.option(word.value) for word in call.keywords}
        return [self.option(node) for node in call.args[skip:]], named

    def option(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=None | str() | int() | float() as constant):
                return constant
            case ast.UnaryOp(ast.USub(), ast.Constant(value=int() | float() as constant)):
                return -constant
            case ast.List(items) | ast.Tuple(items):
                return [self.option(item) for item in items]
            case ast.Call() if self.function(node) in CONTRASTS:
                args, options = self.options(node, skip=0)
                try:
                    return _formulaic(self.function(node))(*args, **options)
                except TypeError as error:
                    self.refuse(node, f"{error}.")
            case ast.Name() | ast.Attribute() if ast.unparse(node) in CONTRASTS:
                return _formulaic(ast.unparse(node))()
        self.refuse(node, "Only a constant, a list of them or a contrast can stand there.")

    def refuse(self, node: ast.expr, why: str = ALLOWED) -> NoReturn:
        raise InputError(f"The formula cannot use {ast.unparse(node)[:80]}. {why}")


def _formulaic(name: str) -> Any:
    from formulaic.transforms import TRANSFORMS  # only a formula that needs it pays for the import

    group, _, member = name.partition(".")
    return getattr(TRANSFORMS[group], member) if member else TRANSFORMS[group]


def _series(values: Any) -> Any:
    return pd.Series(values) if np.ndim(values) else values


def _unless_missing(truth: Any, operands: Iterable[Any]) -> Any:
    """Ones and zeros, since a comparison with a missing value is itself missing."""
    absent = reduce(np.logical_or, (np.asarray(pd.isna(x)) for x in operands))
    known = as_floats(truth) if isinstance(truth, pd.Series) else truth
    return _series(np.where(absent, np.nan, known)[()])


def _whole(values: pd.Series) -> pd.Series:
    """So that a level is called 1980, and not 1980.0, whether or not some values were missing."""
    if values.dtype.kind != "f":
        return values
    known = as_floats(values.dropna())
    is_whole = ((known % 1 == 0) & (np.abs(known) < 2**53)).all()
    return pd.Series(as_floats(values)).astype("Int64") if is_whole else values


def _ordered(values: pd.Series, levels: list[Any] | None) -> pd.Series:
    if levels is None:
        return values
    found = as_categories(values)
    if others := [level for level in found.categories.tolist() if level not in levels]:
        raise ValueError(f"its levels leave out {listing(others)}.")
    return pd.Series(found.set_categories(levels))
