"""Checks of the arguments that several public functions share."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .messages import listing
from .solvers.compiled import Floats, Ints

Names = Hashable | Iterable[Hashable]
Null = float | Iterable[float] | Mapping[Any, float]
Seed = int | np.random.Generator | None


def choose(value: object, choices: Collection[str], name: str) -> str:
    """The choice that `value` names, in any case."""
    for choice in choices:
        if isinstance(value, str) and value.lower() == choice.lower():
            return choice
    raise ValueError(f"Unknown {name} {value!r}. Choose from {listing(choices, 20)}.")


def check_flags(**flags: object) -> None:
    for name, value in flags.items():
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_level(level: float) -> None:
    if not isinstance(level, Real) or not 0 < level < 1:
        raise ValueError(f"level must lie strictly between 0 and 1, like 0.95; got {level!r}.")


def check_count(count: int, name: str) -> None:
    if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
        raise ValueError(f"{name} must be a positive integer; got {count!r}.")


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"rng must be a non-negative integer, a numpy.random.Generator or None; got {rng!r}."
        ) from error


def positions(names: Names | None, labels: pd.Index, what: str) -> Ints:
    """Where one name, or several, stand among `labels`. None means all of them."""
    if names is None:
        return np.arange(len(labels))
    place = {label: j for j, label in enumerate(labels.tolist())}
    is_label = isinstance(names, str | bytes) or (isinstance(names, tuple) and names in place)
    wanted = list(names) if isinstance(names, Iterable) and not is_label else [names]
    if not wanted:
        raise ValueError(f"No {what} was given. Name at least one column.")
    if labels.dtype != bool and any(isinstance(name, bool | np.bool_) for name in wanted):
        raise ValueError(f"Name each {what} instead of passing a mask, as in X.columns[mask].")
    if unknown := [name for name in wanted if name.__hash__ is None or name not in place]:
        near = get_close_matches(str(unknown[0]), [x for x in place if isinstance(x, str)], 1)
        raise ValueError(
            f"Unknown {what} {listing(unknown)}. "
            + (f"Did you mean {near[0]!r}? " if near else "")
            + f"Choose from {listing(labels)}."
        )
    found = np.array([place[name] for name in wanted])
    if len(set(wanted)) < len(wanted):
        repeated = labels[np.flatnonzero(np.bincount(found) > 1)]
        raise ValueError(f"The {what} {listing(repeated)} is repeated. Name each column once.")
    return found


def null_values(null: Null, labels: pd.Index) -> Floats:
    """One hypothesised value for each label, from a number, a sequence or a mapping."""
    if isinstance(null, Mapping | pd.Series):
        known = dict(null.items())
        if missing := [label for label in labels if label not in known]:
            raise ValueError(f"null has no value for {listing(missing)}. Give one for each.")
        null = [known[label] for label in labels]
    try:
        values = np.broadcast_to(np.asarray(null, dtype=np.float64), len(labels)).copy()
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"null must be a number, or one number for each of the {len(labels)} coefficients."
        ) from error
    if (bad := ~(np.abs(values) <= 1e100)).any():
        raise ValueError(f"null is missing or too large for {listing(labels[bad])}. Give a number.")
    return values
