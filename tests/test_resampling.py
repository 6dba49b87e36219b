import numpy as np
import pytest

from hdboot import resampling


@pytest.mark.parametrize(
    ("law", "moments"),
    [("gaussian", [0, 1, 0, 3]), ("rademacher", [0, 1, 0, 1]), ("mammen", [0, 1, 1, 2])],
)
def test_multiplier_moments(rng, law, moments):
    xi = getattr(resampling, law)(rng, (400, 500)).ravel()
    for order, moment in enumerate(moments, start=1):
        assert abs(np.mean(xi**order) - moment) <= 4.5 * np.std(xi**order) / np.sqrt(xi.size)


def test_mammen_takes_its_two_values(rng):
    values = np.unique(resampling.mammen(rng, (10, 50)))
    assert values == pytest.approx([(1 - 5**0.5) / 2, (1 + 5**0.5) / 2])


def test_counts_tally_the_rows_drawn():
    rows = resampling.rows(np.random.default_rng(1), (6, 9))
    counts = resampling.counts(np.random.default_rng(1), (6, 9))
    assert counts.tolist() == [[list(row).count(i) for i in range(9)] for row in rows]
