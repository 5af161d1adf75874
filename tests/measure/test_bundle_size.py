"""Bundle size against rows whose bundles are known, and against axons placed at random."""

import jax
import numpy as np
import pytest

import jaxfasc as jf
from jaxfasc.measure.bundles import companions
from jaxfasc.tracks.levels import companions_at


def test_an_axon_has_the_size_of_its_own_bundle():
    places = np.array([0, 0.4, 1, 1.2, 2, 200, 201, 400])  # bundles of 5, 2 and 1
    expected = (5 * 5 + 2 * 2 + 1) / 8
    assert companions_at(places, 0, is_ring=False).bundle_size == pytest.approx(expected)
    on_the_seam = companions_at(places - 1, 600, is_ring=True)
    assert on_the_seam.bundle_size == pytest.approx(expected)

    row = np.zeros((200, 2), int)
    row[[0, 199, 60, 60, 130], [0, 1, 0, 1, 0]] = 3, 2, 1, 1, 1
    assert jax.jit(jf.measure.bundle_size)(row, 1.5) == pytest.approx(expected)
    assert jf.measure.bundle_size(row) == pytest.approx(expected)


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("dx", [0.5, 1.75, 5])
@pytest.mark.parametrize("axons", [30, 300])
def test_it_is_1_by_chance_on_any_lattice_at_any_density(axons, dx, periodic):
    sites, rows = round(25 * max(6, 3 * dx) / dx), 1000  # 300 µm or so: the ends matter
    counts = np.random.default_rng(0).multinomial(axons, np.full(sites, 1 / sites), rows)
    found = companions(counts, dx, periodic)
    # The outermost axons lie inside the true ends, by about 1 part in `axons`.
    allowed = 4 * found.bundle_size.std() / np.sqrt(rows) + found.chance.mean() / axons / 2
    assert found.bundle_size.mean() == pytest.approx(1, abs=allowed)
    assert found.bundle_size.std() == pytest.approx(found.chance_error.mean(), rel=0.2)


def test_there_is_none_where_chance_cannot_be_seen():
    assert np.isnan(jf.measure.bundle_size(np.zeros((100, 1), int)))
    assert np.isnan(companions_at(np.zeros(0), 500, is_ring=False).bundle_size)
    assert np.isnan(companions_at(np.linspace(0, 10, 20), 10, is_ring=False).bundle_size)
    assert companions_at(np.linspace(0, 3, 20), 500, is_ring=False).bundle_size == pytest.approx(20)
    with pytest.raises(ValueError, match="dx is 0"):
        jf.measure.bundle_size(np.ones((100, 1), int), 0)
