import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from jaxfasc import theory

GO_LEFT = {
    "metropolis": lambda cost: np.exp(-cost) / 2 if cost > 0 else 1 - np.exp(cost) / 2,
    "heat-bath": lambda cost: 1 / (1 + np.exp(cost)),
    "zero-temperature": lambda cost: 0.5 if cost == 0 else float(cost < 0),
}


def offset_chain(energy, width, rule):
    """Transitions [from, to] of the cone's offset from the shaft, by enumerating both steps."""
    chain = np.zeros((width // 2, width // 2))
    for x in range(0, width, 2):
        for shaft in (-1, 1):
            on_left, on_right = ((x + side - shaft) % width == 0 for side in (-3, 3))
            left = GO_LEFT[rule](energy * on_left - energy * on_right)
            chain[x // 2, (x - 1 - shaft) % width // 2] += left / 2
            chain[x // 2, (x + 1 - shaft) % width // 2] += (1 - left) / 2
    return chain


@pytest.mark.parametrize("width", [8, 22])
@pytest.mark.parametrize(
    ("rule", "energy"),
    [(rule, energy) for rule in ("metropolis", "heat-bath") for energy in (-4, -0.1, 0, 1.5)]
    + [("zero-temperature", -1), ("zero-temperature", 0)],
)
@pytest.mark.quick
def test_pair_results_match_the_enumerated_chain(rule, energy, width):
    chain = offset_chain(energy, width, rule)
    (stationary,) = linalg.null_space(chain.T - np.eye(width // 2), rcond=1e-12).T
    stationary /= stationary.sum()
    contact = stationary[[-1, 0, 1]]
    rate = contact @ chain[[-1, 0, 1], 2:-1].sum(axis=1) / contact.sum()
    assert_allclose(theory.pair_offset_distribution(energy, width, rule), stationary, atol=1e-12)
    assert theory.pair_contact_probability(energy, width, rule) == pytest.approx(contact.sum())
    assert theory.pair_detachment_rate(energy, rule, dy=2) == pytest.approx(rate / 2)


@pytest.mark.parametrize("rule", ["metropolis", "heat-bath"])
def test_pair_energy_inverts_the_rate(rule):
    energies = np.array([-40, -4, -0.1, 0, 2])
    rates = theory.pair_detachment_rate(energies, rule, dy=0.3)
    assert_allclose(theory.pair_energy(rates, rule, dy=0.3), energies, atol=1e-12)


@pytest.mark.parametrize(("rule", "factor"), [("metropolis", 6), ("heat-bath", 3)])
def test_shortcut_misses_by_a_constant_factor_both_ways(rule, factor):
    rate = theory.pair_detachment_rate(-20, rule, dy=2)
    assert theory.shortcut_detachment_rate(-20, dy=2) / rate == pytest.approx(factor)
    assert theory.shortcut_energy(rate, dy=2) == pytest.approx(-20 - np.log(factor))


def test_default_units_are_the_published_table():
    table = theory.physical_units()
    assert table["interaction_range"] == (10, "µm")
    assert table["growth_speed"] == (60, "µm/h")
    assert table["diffusion_constant"] == (12.5, "µm²/min")
    assert table["lifetime"] == (pytest.approx(69.4, abs=0.05), "days")
    assert (table["width"], table["height"]) == ((4, "mm"), (10, "mm"))
    assert table["homotypic_shortcut_rate"].value == pytest.approx(0.02, abs=0.005)
    assert table["heterotypic_shortcut_rate"].value == pytest.approx(0.9, abs=0.005)


def test_units_follow_their_arguments():
    table = theory.physical_units(2, 4, 30, lifetime=2880, e_h=0)
    names = ["growth_speed", "diffusion_constant", "lifetime", "width", "height"]
    assert_allclose([table[name].value for name in names], [480, 4, 1, 1.6, 40])
    assert table["homotypic_detachment_rate"].value == pytest.approx(1 / 24)
