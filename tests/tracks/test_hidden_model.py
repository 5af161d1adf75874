"""The parts of the hidden Markov model, against enumeration and exact tables."""

from itertools import product

import numpy as np
import pytest

from jaxfasc.tracks.following.bundles import slope_of
from jaxfasc.tracks.following.forward_backward import Packed

pytestmark = pytest.mark.quick


def test_the_posterior_is_the_sum_over_all_histories():
    random, lengths = np.random.default_rng(0), [2, 4, 1, 3]
    rank = np.concatenate([np.arange(length) for length in lengths])
    start, moves = random.random((3, len(rank))), random.random((3, 3, len(rank)))
    expected = np.zeros_like(moves)
    for first, length in zip(np.flatnonzero(rank == 0), lengths, strict=True):
        for states in product(range(3), repeat=length + 1):
            taken = states[:-1], states[1:], range(first, first + length)
            expected[taken] += start[states[0], first] * moves[taken].prod()
    expected /= expected.sum(axis=(0, 1))
    assert Packed(rank).posterior(start, moves) == pytest.approx(expected)


@pytest.mark.parametrize(("hold", "slope"), [(3, np.log(3)), (1, 0), (0.5, 0)])
def test_the_slope_is_not_confused_by_a_dish_with_thin_bundles_and_a_high_rate(hold, slope):
    followed = 1e7 * np.array([[9, 2, 1, 0, 0], [1, 1, 3, 2, 6]])
    leavings = followed * [[0.05], [0.005]] / hold ** np.linspace(0, 2, 5)
    assert slope_of(leavings, followed).value == pytest.approx(slope, abs=1e-3)
