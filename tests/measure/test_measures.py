"""Measures on rows worked out by hand, and against plain Python on random ones."""

import math

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxfasc as jf
from jaxfasc import measure
from tests import exact

pytestmark = pytest.mark.usefixtures("strict", "compiled_quickly")
SITES, TYPES = 9, 3
ROW = np.array([[2, 0], [0, 0], [0, 0], [1, 1], [0, 2], [0, 0], [0, 1]])


@pytest.mark.quick
def test_a_fascicle_joins_across_the_seam_only_on_a_ring():
    assert measure.composition(ROW).tolist() == [[1, 3], [2, 1], [0, 0], [0, 0]]
    assert measure.separations(ROW).tolist() == [4, 6, 0, 0]
    assert measure.fascicle_size(ROW) == 3.5
    assert measure.purity(ROW) == pytest.approx((4 / 4 + 1 / 3) / 7)  # Σ (n_r − n_b)² / n / N
    assert measure.fascicle_labels(ROW, periodic=False).tolist() == [0, -1, -1, 1, 1, -1, 2]
    assert measure.separations(ROW, periodic=False).tolist() == [6, 4, 0, 0]


def test_a_full_ring_is_one_fascicle_and_an_empty_row_has_no_mean():
    full, empty = np.ones((5, 1), int), np.zeros((5, 2), int)
    assert (measure.fascicles(full), measure.fascicle_size(full)) == (1, 5)
    assert not measure.separations(full).any()
    assert measure.fascicles(empty) == 0
    assert math.isnan(measure.fascicle_size(empty)) and math.isnan(measure.purity(empty))


@jax.jit(static_argnums=1)
def measured(row, periodic):
    names = ("composition", "purity", "fascicles", "separations")
    sizes = measure.size_distribution(row, 6, periodic=periodic)
    return *(getattr(measure, name)(row, periodic=periodic) for name in names), sizes


@given(
    st.lists(st.tuples(st.integers(0, SITES - 1), st.integers(0, TYPES - 1)), min_size=1),
    st.booleans(),
)
def test_random_rows(axons, periodic):
    row = np.zeros((SITES, TYPES), np.int32)
    np.add.at(row, tuple(np.transpose(axons)), 1)
    system = exact.System(2 * SITES, 0, (), boundary="periodic" if periodic else "channel")
    groups = exact.fascicles(system, [(kind, (2 * site,)) for site, kind in axons], 0)
    counts = [[group.count(kind) for kind in range(TYPES)] for group in groups]
    same = sum(count**2 / sum(group) for group in counts for count in group)

    composition, purity, fascicles, separations, sizes = measured(row, periodic)
    assert sorted(group for group in composition.tolist() if any(group)) == sorted(counts)
    assert fascicles == len(groups)
    assert purity == pytest.approx((TYPES * same / len(axons) - 1) / (TYPES - 1), abs=1e-6)
    assert sizes.tolist() == np.bincount([min(len(g), 6) for g in groups], minlength=7).tolist()
    x = 2 * np.flatnonzero(row.any(axis=1))
    steps = np.diff(np.append(x, x[0] + 2 * SITES) if periodic else x)
    assert sorted(gap for gap in separations.tolist() if gap) == sorted(steps[steps > 2])


def test_basins_follow_axons_back_across_the_seam():
    model = jf.Model(20, 2, 0.0, math.inf)
    paths = [[18, 19, 0], [2, 1, 0], [4, 3, 2], [8, 9, 10], [12, 11, 10], [6, 5]]
    basins = measure.basins(model, jf.init(model, jax.random.key(0), paths=paths).axons.path, 2)
    assert basins.size[:3].tolist() == [3, 2, 0]
    assert basins.width[:2].tolist() == [6, 4]
    assert basins.gap[:2].tolist() == [4, 6]
    assert np.isnan(basins.width[2:]).all()
