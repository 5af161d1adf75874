"""What `simulate` records, and how it composes with JAX."""

import dataclasses
import functools
import re
from collections import Counter

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfasc as jf
from jaxfasc.engine.simulate import simulate_with
from jaxfasc.engine.snapshots import EXTRAS
from tests import exact
from tests.helpers import assert_same, compilations, dispatches, keys, python, unoptimized

MODEL, ADHESION = jf.Model(24, 21, 0.3, 25.0, types=2), jf.Adhesion(-1.5, 0.2)
TIMES, LEVELS = np.arange(0, 601, 15), np.array([0, 7, 8, 21])
EVERYTHING = {"record": EXTRAS, "measures": {"peak": jnp.max}}
simulate = functools.partial(jf.simulate, MODEL, times=TIMES, levels=LEVELS, **EVERYTHING)


def history(model, key):
    def step(state, _):
        state, events = jf.step(model, ADHESION, state)
        return state, (state, events)

    with unoptimized():
        _, steps = jax.lax.scan(step, jf.init(model, key), length=TIMES[-1])
    return jax.tree.map(np.asarray, steps)


def counted_from_paths(model, states):
    """Attached moves, detachments and runs, from their definitions."""
    system = exact.System(model.width, model.height, (), boundary=model.boundary)
    counts, followed, runs = {}, {}, Counter()
    for name in ("attached_moves_by_size", "detachments_by_size", "detached_runs", "censored_runs"):
        counts[name] = Counter()
    for paths, numbers in zip(states.axons.path, states.axons.number.tolist(), strict=True):
        live = [
            (number, model.x(path, np.arange(len(path)))[path >= 0].tolist())
            for number, path in zip(numbers, paths, strict=True)
            if path[0] >= 0
        ]
        for number, path in live:
            row, before = followed.get(number, (-1, 0))
            if row == len(path) - 1:
                continue
            groups = exact.fascicles(system, live, len(path) - 1)
            others = next(len(group) for group in groups if number in group) - 1
            followed[number] = len(path) - 1, others
            if before:
                counts["attached_moves_by_size"][before] += 1
                runs[number] += 1
                if not others:
                    counts["detachments_by_size"][before] += 1
                    counts["detached_runs"][runs.pop(number)] += 1
    counts["censored_runs"].update(runs.values())
    return counts


@pytest.mark.usefixtures("strict")
@pytest.mark.parametrize("boundary", ["periodic", "channel"])
def test_the_record_is_that_of_the_steps(boundary):
    model, key = dataclasses.replace(MODEL, boundary=boundary), jax.random.key(5)
    record = jf.simulate(model, ADHESION, key, times=TIMES, levels=LEVELS, **EVERYTHING)
    states, events = history(model, key)

    rows = states.occupancy[TIMES[1:] - 1][:, LEVELS]
    np.testing.assert_array_equal(record.occupancy[1:], rows)
    assert not record.axons[0].any() and np.isnan(record.fascicle_size[0]).all()
    np.testing.assert_array_equal(record.measures["peak"][1:], rows.max(axis=(2, 3)))
    for name in ("fascicle_size", "purity", "separations", "composition"):
        function = functools.partial(getattr(jf.measure, name), periodic=model.periodic)
        assert_same(getattr(record, name)[1:], jax.jit(jax.vmap(jax.vmap(function)))(rows))
    np.testing.assert_array_equal(record.paths.path, states.axons.path[-1])
    for name in ("moves", "attached_moves", "detachments"):
        assert int(getattr(record, name)) == getattr(events, name).sum() > 50
    for name, expected in counted_from_paths(model, states).items():
        assert {at: n for at, n in enumerate(getattr(record, name).tolist()) if n} == expected


def test_a_sweep_is_a_vmap_and_new_values_compile_nothing():
    key = jax.random.key(1)
    sweep = jax.jit(jax.vmap(lambda e_h: simulate(jf.Adhesion(e_h, 0.2), key)))
    with compilations() as first:
        sweep(np.float32([0, 1])), simulate(ADHESION, jax.random.key(2))
    with compilations() as later:
        swept, single = sweep(np.float32([-4, -1.5])), simulate(ADHESION, key)
        simulate(jf.Adhesion(-3, 1), key, times=TIMES + np.arange(len(TIMES))[::-1])
    assert first and not later
    assert_same(jax.tree.map(lambda leaf: leaf[1], swept), single)
    assert swept.detachments[0] < swept.detachments[1]
    assert sweep(np.float32([np.nan, 0])).overflow.tolist() == [True, False]


def test_too_small_a_capacity_gives_no_numbers():
    model = jf.Model(8, 5, 0.5, 20.0, capacity=4)
    record = jf.simulate(model, ADHESION, jax.random.key(0), times=[100], levels=[5])
    assert record.overflow and np.isnan(record.fascicle_size) and np.isnan(record.detachment_rate)


def test_it_lowers_for_cuda_with_the_wide_plan():
    exported = jax.export.export(
        jax.jit(lambda *given: simulate(*given).purity), platforms=["cuda"]
    )
    module = exported(ADHESION, jax.random.key(0)).mlir_module()
    assert "scatter" in module and "xla_cpu_small_call" not in module


@pytest.mark.quick
def test_on_a_cpu_the_wavefront_is_one_kernel_that_copies_no_buffer(monkeypatch):
    """Either fault would leave the numbers right, and the engine many times slower."""
    births = MODEL.birth_rate * TIMES[-1]  # each is a step, of dozens of operations
    simulate(ADHESION, jax.random.key(0))
    assert dispatches(lambda: simulate(ADHESION, jax.random.key(0))) < 5 * births
    lowered = []
    monkeypatch.setattr(
        "jaxfasc.engine.simulate.simulate_with",
        lambda *arguments: (lowered.append(simulate_with.lower(*arguments)), False),
    )
    simulate(ADHESION, jax.random.key(0))
    program = lowered[0].compile().as_text()
    on_the_trail = re.findall(r"= u16\[\d{4,}\]\S* ([\w-]+)\(", program)
    assert "dynamic-update-slice" in on_the_trail and "copy" not in on_the_trail


def test_shard_map_64_bit_mode_and_several_devices_change_nothing(tmp_path):
    code = f"""
import jax, numpy as np, jaxfasc as jf
from tests.engine.test_simulate import *

mesh = jax.make_mesh((3,), ("batch",), axis_types=(jax.sharding.AxisType.Auto,))
specs = dict.fromkeys(("in_specs", "out_specs"), jax.P("batch"))
sharded = jax.shard_map(jax.vmap(functools.partial(simulate, ADHESION)), mesh=mesh, **specs)
record = jax.jit(sharded)(keys(6))
assert jax.numpy.ones(1).dtype == np.float64 and len(record.purity.devices()) == 3
np.savez({str(tmp_path / "record.npz")!r}, *jax.tree.leaves(record))
"""
    python(code, JAX_NUM_CPU_DEVICES="3", JAX_ENABLE_X64="1")
    with np.load(tmp_path / "record.npz") as file:
        leaves = list(file.values())
    for index, key in enumerate(keys(6)):
        assert_same([leaf[index] for leaf in leaves], jax.tree.leaves(simulate(ADHESION, key)))


def test_importing_changes_and_loads_nothing():
    code = """
import sys, jax
before = dict(jax.config.values)
import jaxfasc as jf
jf.Model, jf.step, jf.simulate, jf.run, jf.relaxed, jf.measure
assert {name: jax.config.values[name] for name in before} == before
assert not {"matplotlib", "xarray"} & set(sys.modules)
jax.config.update("jax_num_cpu_devices", 3)  # refused once a backend has started
print(jax.device_count())
"""
    assert python(code) == "3\n"
