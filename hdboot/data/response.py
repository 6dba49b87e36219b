"""The response as numbers: its own values, or zeros and ones for two labels."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..messages import InputError, listing
from ..notes import Notes, note
from .design import Design, prepare
from .groups import encode
from .inputs import Table
from .kinds import as_categories
from .roles import Roles


@dataclass(frozen=True)
class Response:
    """A binary y has ones for the label `event`, and `events` of its rarer outcome."""

    values: Floats
    event: str | None = None
    events: int = 0


def read_design(roles: Roles, binomial: bool, standardize: bool) -> tuple[Design, Response]:
    if binomial:
        response, roles = _read_binary(roles.y), replace(roles, controls=roles.controls.relative())
    else:
        response = Response(roles.y.numbers()[:, 0])
    return prepare(roles, response.values, standardize), response


def _read_binary(y: Table) -> Response:
    """Ones for the later of two labels, in their own order or else sorted."""
    encode(y)  # refuses missing labels
    found = as_categories(y.frame.iloc[:, 0])
    codes, labels = found.codes, found.categories
    if len(labels) != 2:
        raise InputError(
            f'family="binomial" needs a y with two values, and this has {len(labels)}: '
            f"{listing(labels.tolist(), 5)}."
            + (" There are no events." if len(labels) == 1 else " Recode it.")
        )
    return Response(
        codes.astype(np.float64), repr(labels.tolist()[1]), int(np.bincount(codes).min())
    )


def two_values_note(y: Floats) -> Notes:
    return note("two-values", when=((y == y.min()) | (y == y.max())).all())
