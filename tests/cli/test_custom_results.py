"""What the commands make of results from a user's energy or turnover."""

import functools
import itertools
from pathlib import Path

import jax
import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxfasc as jf
from jaxfasc import plot
from jaxfasc.ensemble.dataset import chance_purity
from jaxfasc.ensemble.description import describe
from jaxfasc.plot import film, run_folder
from tests.cli.running import jaxfasc
from tests.plot.reading import drawn


class Push(jf.Energy):
    strength: float

    def difference(self, model, cone, shafts):
        return self.strength


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def titles(monkeypatch):
    """The titles of the pictures, which are then not rendered."""
    found = []

    def keep(figure, path):
        found.append(figure.get_suptitle())
        path.touch()

    monkeypatch.setattr(run_folder, "save_figure", keep)
    return found


def relabelled(result, energy, turnover=None):
    """A stand-in that needs no compiling: the commands read only its description."""
    model, copy = jf.system_of(result)[0], result.copy()
    copy.attrs = {name: value for name, value in result.attrs.items() if name not in ("e_h", "e_o")}
    return copy.assign_attrs(describe(model, energy, turnover))


@pytest.mark.parametrize(
    ("energy", "turnover", "said", "unsaid"),
    [
        (jf.Adhesion() + Push(1.0), None, "energy Adhesion + Push", "$E_h$"),
        (jf.Adhesion(), jf.Turnover(lifetime=[100, 500]), "t = 6,400 ticks", "$N_0$"),
    ],
)
def test_they_merge_and_are_drawn_but_never_pass_for_the_built_in_model(
    energy, turnover, said, unsaid, tiny, titles
):
    result = relabelled(tiny(2), energy, turnover)
    jf.save_result("a.nc", result.isel(realization=[0, 1]))
    jf.save_result("b.nc", result.isel(realization=[2, 3]))
    printed = jaxfasc("merge a.nc b.nc --out all").stdout
    assert ("by chance" in printed) == (turnover is None)
    assert said in " ".join(titles) and unsaid not in " ".join(titles)
    assert jf.load_result("all").sizes["realization"] == 4 and not Path("all/config.toml").exists()
    assert "in Python" in jaxfasc("export all", status=2).stderr


def test_a_film_of_a_users_energy_is_refused(tiny):
    jf.save_result("result.nc", relabelled(tiny(2), Push(1.0)))
    assert "plot.animation" in jaxfasc("plot result.nc --animate", status=2).stderr
    assert not Path("animation.gif").exists()


def test_a_film_follows_the_results_turnover(monkeypatch):
    model = jf.Model(20, 12, 0.05, 80, types=2)
    turnover = jf.Turnover([0.1, 0.3], [40, 200], np.arange(10) < 3, changes=[150])
    result = jf.run(
        model, jf.Adhesion(-1.0), times=[300], levels=[12], realizations=1, turnover=turnover
    )
    figure = Figure()
    monkeypatch.setattr(film, "new_figure", lambda: figure)
    monkeypatch.setattr(film, "animation", functools.partial(plot.animation, frames=2))
    jf.save_result("result.nc", result)
    film.save_animation(jf.load_result("result.nc"), Path("film.gif"))
    example = result["example_path"], result["example_path_type"]
    expected = plot.configuration(model, *example, Figure().subplots()).collections[0]
    assert drawn(figure.axes[0].collections[1]) == drawn(expected) != []


def test_chance_is_the_mean_purity_over_all_ways_to_deal_the_types(tiny):
    sites, shares = np.array([0, 0, 1, 4, 4]), np.array([0.5, 0.3, 0.2])
    deals = np.array(list(itertools.product(range(3), repeat=len(sites))))
    rows = np.eye(7, dtype=int)[sites].T @ np.eye(3, dtype=int)[deals]
    exact = shares[deals].prod(axis=1) @ jax.jit(jax.vmap(jf.measure.purity))(rows)
    result = tiny(2).assign_attrs(types=3, frequencies=10 * shares)
    result = result.assign(fascicle_size=result["axons"] * 0 + 5 / 2)
    np.testing.assert_allclose(chance_purity(result), exact, rtol=1e-6)
    assert chance_purity(tiny(1)) is None
