import numpy as np
import pytest

from hdboot.study.scenarios import DESIGNS, ERRORS, noise

COUNT = 200_000


def assert_mean(values, expected):
    assert abs(values.mean() - expected) <= 4.5 * values.std() / np.sqrt(values.size)


def assert_moments(values, third):
    for order, moment in [(1, 0), (2, 1), (3, third)]:
        assert_mean(values**order, moment)


MIXTURE_THIRD = (0.99 * 0.95**3 - 0.95 * 0.99**3) / 1.94


@pytest.mark.parametrize(
    ("law", "third"), [("gaussian", 0), ("exponential", 2), ("mixture", MIXTURE_THIRD)]
)
def test_error_moments(rng, law, third):
    assert_moments(ERRORS[law](rng, COUNT), third)


def test_student_errors(rng):
    e = ERRORS["student"](rng, COUNT)
    assert_mean(e, 0)
    assert_mean(e**2, 1)
    assert_mean(np.abs(e) * 1.5**0.5 > 2.446912, 0.05)  # the 97.5% point of t with 6 degrees


def test_the_mixture_has_its_two_centres(rng):
    e = ERRORS["mixture"](rng, COUNT)
    assert_mean(e > -0.02, 0.99 / 1.94)
    assert_mean(e[e > -0.02], 0.95)
    assert_mean(e[e < -0.02], -0.99)


@pytest.mark.parametrize(
    ("design", "third", "next_door", "two_apart"),
    [
        ("gaussian", 0, 0, 0),
        ("exponential", 2, 0, 0),
        ("toeplitz-0.5", 0, 0.5, 0.25),
        ("toeplitz-0.9", 0, 0.9, 0.81),
        ("equicorrelated-0.5", 0, 0.5, 0.5),
        ("equicorrelated-0.8", 0, 0.8, 0.8),
        ("dense-theta", 0, 8**-0.5, 8**-0.5),
    ],
)
def test_design_moments(rng, design, third, next_door, two_apart):
    X = DESIGNS[design](rng, (COUNT, 5))
    assert_moments(X[:, 1], third)
    assert_moments(X[:, 4], third)
    assert_mean(X[:, 1] * X[:, 2], next_door)
    assert_mean(X[:, 1] * X[:, 3], two_apart)


def test_heteroscedastic_errors_follow_the_second_column(rng):
    X = DESIGNS["gaussian"](rng, (COUNT, 3))
    assert_moments(noise(rng, X, "heteroscedastic") / np.abs(X[:, 1]), 0)
