"""The default gradient of a user's energy, against exact slopes, wherever its field acts.

Cones sense only a fixed crowd of another type, so x is a Markov chain. All cases share one program.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfasc as jf
from tests.helpers import keys

WIDTH, HEIGHT, START = 96, 40, 48
CROWD, CROWD_X = 12, 54
MODEL = jf.Model(
    WIDTH, HEIGHT, 1.0, math.inf, types=2, frequencies=(0, 1), rule="heat-bath", capacity=160
)
Y, X = np.mgrid[: HEIGHT + 1, :WIDTH]
SHAFTS = CROWD * (X == CROWD_X + Y % 2)
REPEATS, REALIZATIONS = 16, 32


class Landscape(jf.Energy):
    field: jax.Array
    base: jax.Array
    size: jax.Array
    steepness: jax.Array
    in_crowds: jax.Array

    def cost(self, y, x, left, right):
        crowds = 1.0 * (left > 8) - 1.0 * (right > 8)
        local = self.size[y, x] * jnp.tanh(self.steepness[y, x] * self.field)
        return self.base[y, x] + local + self.in_crowds * (self.field - 1) * crowds

    def difference(self, model, cone, shafts):
        return self.cost(cone.y, cone.x, *(site.total - site.own for site in shafts[::3]))


def exact(field, tables):
    energy, x = Landscape(field, *tables), np.arange(WIDTH)

    def move(share, y):
        ahead = jnp.asarray(SHAFTS)[y + 1]
        left = jax.nn.sigmoid(-energy.cost(y, x, jnp.roll(ahead, 3), jnp.roll(ahead, -3)))
        return jnp.roll(share * left, -1) + jnp.roll(share * (1 - left), 1), None

    return jax.lax.scan(move, jnp.zeros(WIDTH).at[START].set(1), np.arange(HEIGHT))[0] @ x


def simulated(field, tables, state):
    asked = {"duration": HEIGHT + 100, "realizations": REALIZATIONS, "measures": MEASURES}
    asked["turnover"] = jf.Turnover(source=2 * np.arange(MODEL.sites) == START)
    return jf.relaxed(MODEL, Landscape(field, *tables), state, **asked).measures["x"][0]


MEASURES = {"x": lambda row: row[:, 1] @ MODEL.x(jnp.arange(MODEL.sites), HEIGHT) / 100}
exact_slope, simulated_slope = jax.jit(jax.grad(exact)), jax.jit(jax.grad(simulated))
SPOT = (Y == 10) & (X == START)
CASES = {
    "narrow": {"size": 3 * SPOT},
    "rare": {"size": 3 * ((Y == 10) & (X == START + 6))},
    "steep": {"size": SPOT, "steepness": 1e4},
    "steep among mild": {"size": 0.02, "steepness": np.where(SPOT, 3000, 1)},
    "a small unit": {"steepness": 1e9},
    "a large unit": {"steepness": 1e-9},
    "nearly forced": {"base": 4.0},
    "saturated": {"field": 4.0},
    "an obstacle": {"base": 1e9 * SPOT, "size": 1 + 1e9 * SPOT},
    "a narrow well": {"base": np.clip(START - X, -1, 1), "size": 5 * (X == START + 2)},
    "only in crowds": {"size": 0, "in_crowds": 1},
}


def slopes(field=0.0, base=0, size=1, steepness=1, in_crowds=0):
    tables = [np.broadcast_to(np.float32(each), X.shape) for each in (base, size, steepness)]
    tables.append(np.float32(in_crowds))
    paths = [[CROWD_X + y % 2 for y in range(HEIGHT + 1)]] * CROWD
    state = jf.init(MODEL, jax.random.key(0), paths=paths)
    found = [simulated_slope(field, tables, state.with_key(key)) for key in keys(REPEATS)]
    return float(exact_slope(field, tables)), np.array(found, float)


@pytest.mark.parametrize("case", CASES)
def test_the_slope_is_the_exact_one(case):
    truth, found = slopes(**CASES[case])
    error = found.std(ddof=1) / REPEATS**0.5
    assert found.all() and error < abs(truth) / 5
    # A central difference of ±0.15 in δE is off by up to 0.15² / 6.
    assert abs(found.mean() - truth) < 4 * error + 0.004 * abs(truth)


@pytest.mark.quick
def test_a_field_that_no_move_feels_has_no_slope():
    truth, found = slopes(size=X < 3)
    assert truth == 0 and not found.any()
