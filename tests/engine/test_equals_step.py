"""`advance` equals repeated `step`, bit for bit."""

import dataclasses
import math
import os

import jax
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import jaxfasc as jf
from jaxfasc.engine import threefry
from jaxfasc.engine.backend import Backend
from jaxfasc.engine.evolve import evolve
from jaxfasc.engine.plan import Plan
from jaxfasc.engine.simulate import advance_with
from jaxfasc.engine.snapshots import Recording
from jaxfasc.engine.sweep import begin
from jaxfasc.engine.tally import Counts
from jaxfasc.model import draws
from jaxfasc.model.dynamics import checked_dynamics
from jaxfasc.model.parameters import BOUNDARIES, RULES
from jaxfasc.model.state import checked_population
from jaxfasc.model.wide import Wide
from tests.helpers import assert_same, keys, stepped

pytestmark = pytest.mark.usefixtures("strict")
CPU, WIDE = Backend(serial=True), Backend(serial=False)
ENERGIES = st.sampled_from([0.0, -0.1, -4.0, -50.0]) | st.floats(-3, 1.5, width=32)
SEEDS, TICKS = st.integers(0, 2**31), st.integers(0, 400)
PARTIAL = jf.Model(14, 37, 0.3, 60.0, types=3, rule="zero-temperature", additive=False, capacity=64)

# Each model compiles for seconds, so these cover the options between them.
CASES = {
    "one site, a birth each tick": (jf.Model(2, 5, 1.0, 3.0), Plan(CPU, 8, 16, 8)),
    "two sites, contact": (
        jf.Model(4, 16, 0.7, 9.0, types=2, rule="heat-bath", reach=0),
        Plan(CPU, 16, 50, 16),
    ),
    "partial block, not additive": (PARTIAL, Plan(CPU, 24, 7, 8, piece=24)),
    "short pieces": (PARTIAL, Plan(CPU, 16, 20, 8, piece=3)),
    "immortal, over 255 in a channel": (
        jf.Model(6, 20, 0.6, math.inf, boundary="channel", capacity=600),
        Plan(CPU, 8, 100, 8),
    ),
    "two types, over 255 of one": (
        jf.Model(10, 12, 1.0, 2000.0, types=2, frequencies=(9, 1), capacity=900),
        Plan(CPU, 8, 300, 24, piece=1),
    ),
    "matrix of 32 on a plane": (
        jf.Model(8, 30, 0.5, 40.0, types=32, boundary="free", frequencies=range(32)),
        Plan(CPU, 16, 64, 32),
    ),
    "matrix, not additive, accelerator": (
        jf.Model(10, 40, 0.2, 70.0, types=3, additive=False, boundary="channel"),
        Plan(WIDE, 32, 20, 16),
    ),
    "paged, in a channel": (
        jf.Model(60, 20, 0.5, 60.0, types=9, boundary="channel"),
        Plan(CPU, 8, 60, paged=True),
    ),
    "paged, over 255": (
        jf.Model(400, 12, 1.0, 2000.0, types=40, frequencies=[40] + 39 * [1], capacity=900),
        Plan(CPU, 16, 63, paged=True),
    ),
    "nine sites in three short words": (jf.Model(18, 20, 0.3, 40.0), Plan(CPU, 8, 30, 16)),
    "whole words in a channel, a long block": (
        jf.Model(20, 70, 0.3, 90.0, boundary="channel"),
        Plan(CPU, 64, 40, 64, piece=64),
    ),
    "overflowing, with a wide row": (jf.Model(40_000, 9, 0.4, 20.0, capacity=14), None),
}


def advance(model, plan, adhesion, state, ticks, turnover=None):
    if plan is None:
        return jf.advance(model, adhesion, state, ticks, turnover=turnover)
    dynamics = checked_dynamics(model, adhesion, turnover)
    population = jax.tree.map(np.asarray, checked_population(model, state))
    return advance_with(model, (plan, plan), dynamics, population, Wide.of(ticks))[0]


def check(model, plan, adhesion, seed, first, second):
    start = jf.init(model, jax.random.key(seed))
    expected = stepped(model, adhesion, start, first + second)
    state = advance(model, plan, adhesion, advance(model, plan, adhesion, start, first), second)
    assert state.overflow == expected.overflow
    if not expected.overflow:
        assert_same(state, expected)


def adhesion_for(model, matrix, seed, e_h, e_o):
    if not matrix:
        return jf.Adhesion(e_h, e_o)
    return jf.Adhesion(
        matrix=np.random.default_rng(seed).choice([e_h, e_o, -0.3], [model.types] * 2)
    )


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=30, phases=[Phase.generate])
@given(seed=SEEDS, e_h=ENERGIES, e_o=ENERGIES, first=TICKS, second=TICKS)
def test_at_any_energy_and_split(name, seed, e_h, e_o, first, second):
    model, plan = CASES[name]
    check(model, plan, adhesion_for(model, "matrix" in name, seed, e_h, e_o), seed, first, second)


@settings(max_examples=int(os.environ.get("JAXFASC_RANDOM_MODELS", 3)), phases=[Phase.generate])
@given(
    model=st.builds(
        jf.Model,
        width=st.integers(1, 12).map(lambda sites: 2 * sites),
        height=st.integers(1, 70),
        birth_rate=st.sampled_from([0.01, 0.1, 0.5, 1.0]),
        lifetime=st.sampled_from([1.0, 2.5, 20.0, 200.0, math.inf]),
        types=st.integers(1, 5),
        rule=st.sampled_from(RULES),
        reach=st.integers(0, 1),
        additive=st.booleans(),
        boundary=st.sampled_from(BOUNDARIES),
        capacity=st.sampled_from([250, 800]),
    ),
    plan=st.builds(
        Plan,
        backend=st.sampled_from([CPU, WIDE]),
        block=st.sampled_from([8, 16, 48]),
        births=st.integers(1, 300),
        erasures=st.sampled_from([8, 64]),
        piece=st.sampled_from([1, 5, 48]),
    ),
    matrix=st.booleans(),
)
def test_in_random_models(model, plan, matrix):
    random = np.random.default_rng(0)
    for seed in range(10):
        adhesion = adhesion_for(model, matrix, seed, *random.uniform(-3, 1, 2))
        check(model, plan, adhesion, seed, *random.integers(0, 400, 2).tolist())


@pytest.mark.parametrize("name", ["partial block, not additive", "short pieces"])
def test_from_a_configuration_of_ones_own_and_past_32_bit_ticks(name):
    model, plan = CASES[name]
    paths = [[0, 1, 0, 13], [2, 3], [4 + row % 2 for row in range(38)]]
    start = jf.init(model, jax.random.key(3), paths=paths, types=[0, 2, 0])
    assert int(start.occupancy.sum()) == 44
    adhesion, shift = jf.Adhesion(-1.0, -0.5), 2**32 - 100

    def later(state):
        def shifted(time):
            return jax.tree.map(jax.numpy.asarray, Wide.of(np.asarray(time) + shift))

        alive = np.asarray(state.axons.alive)
        axons = {
            name: jax.tree.map(lambda word: word * alive.astype(np.int32), shifted(time))
            for name, time in (("birth", state.axons.birth), ("death", state.axons.death))
        }
        return dataclasses.replace(
            state,
            time=shifted(state.time),
            last_birth=shifted(state.last_birth),
            axons=dataclasses.replace(state.axons, **axons),
        )

    expected = stepped(model, adhesion, start, 300)
    assert_same(advance(model, plan, adhesion, start, 300), expected)
    assert_same(advance(model, plan, adhesion, later(start), 300), later(expected))
    assert_same(stepped(model, adhesion, later(start), 300), later(expected))


@pytest.mark.parametrize(
    "name", ["partial block, not additive", "short pieces", "immortal, over 255 in a channel"]
)
def test_after_a_change_of_birth_rate_and_lifetime(name):
    (model, plan), adhesion = CASES[name], jf.Adhesion(-1.0, -0.5)
    brief = dataclasses.replace(model, lifetime=30.0)
    frozen = dataclasses.replace(model, lifetime=math.inf, birth_rate=0.0)
    state = stepped(brief, adhesion, jf.init(model, jax.random.key(0)), 100)
    state = stepped(frozen, adhesion, state, 40)  # after which births and deaths are overdue
    assert_same(advance(model, plan, adhesion, state, 50), stepped(model, adhesion, state, 50))


def test_an_accelerators_batch_of_uneven_realizations():
    model, plan = jf.Model(12, 35, 0.3, 25.0, types=2), Plan(WIDE, 32, 12, 24)
    adhesions = jf.Adhesion(np.float32([-3, -1, 0, 1]), np.float32([0, -1, 1, -2]))
    states = jax.vmap(jf.init, (None, 0))(model, keys(4))
    ticks = np.int32([0, 17, 150, 300])
    turnover = jf.Turnover(birth_rate=np.float32([0.3, 0.2]), changes=[17])  # as one of them ends

    def advance_one(adhesion, state, ticks):
        tally, nothing = Counts(False, False, 0, model.height), np.zeros(0, np.int32)
        start = begin(checked_population(model, state), tally)
        schedule = (Wide.of(ticks), Wide.of(nothing), 0, nothing)
        dynamics = checked_dynamics(model, adhesion, turnover)
        return evolve(model, Recording(), plan, dynamics, tally, start, *schedule)[0].population

    expected = jax.vmap(stepped, (None, 0, 0, 0, None))(model, adhesions, states, ticks, turnover)
    found = jax.jit(jax.vmap(advance_one))(adhesions, states, ticks)
    assert_same((found.axons, found.last_birth), (expected.axons, expected.last_birth))


def test_the_engines_generator_is_that_of_jax():
    first, second, index = np.random.default_rng(0).integers(0, 2**32, (3, 500), np.uint32)
    assert_same(threefry.fold_in((first, second), index), draws.fold_in((first, second), index))


def test_deaths_are_sorted_stably_over_all_their_bits():
    random = np.random.default_rng(0)
    deaths = random.choice(random.integers(0, 2**31, 500) >> random.integers(0, 31, 500), 70_000)
    deaths, order = deaths.astype(np.int32), np.argsort(deaths, kind="stable").astype(np.int32)
    assert_same(jax.jit(CPU.sorted_with_order)(deaths), (deaths[order], order))
