"""Every public function under JAX's transformations: the right value, or a remedy.

A function that is not in PURE must refuse every traced number. So a new one is tried as soon as
it is public, and fails here until EXAMPLES has its arguments.
"""

import functools
import inspect
from types import SimpleNamespace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfasc as jf
from tests.extended import MODEL
from tests.helpers import assert_same, keys, python, tiny_result

pytestmark = pytest.mark.usefixtures("compiled_quickly")
KEY, ADHESION = jax.random.key(0), jf.Adhesion(-1.0, 0.25)
ROUNDED = ("relaxed", "measure.bundle_size")  # XLA may fuse their floats in other ways
PATHS = [[x + y % 2 for y in range(MODEL.height + 1)] for x in (0, 2, 6)]


def start(key, value):
    return jf.init(MODEL, key, paths=PATHS, types=[0, 1, 1])


def of_a_row(name, *arguments):
    def measured(key, value):
        row = value * jax.random.bernoulli(key, 0.3, (9, 2))
        return getattr(jf.measure, name)(row, *arguments)

    return measured


def bundle_size(key, value):
    return jf.measure.bundle_size(value * jax.random.bernoulli(key, 0.3, (32, 2)), 2)


def basins(key, value):
    site = value * jax.random.bernoulli(key, 0.5, (3, 1))
    return jf.measure.basins(MODEL, jnp.repeat(site, 5, axis=1), 4)


def system(value):
    return MODEL, jf.Adhesion(-value / 4, 0.25)


ROW_MEASURES = "axons composition fascicle_labels fascicle_size fascicles purity separations"
# Each takes a key and a number.
PURE = {f"measure.{name}": of_a_row(name) for name in ROW_MEASURES.split()} | {
    "measure.size_distribution": of_a_row("size_distribution", 5),
    "measure.bundle_size": bundle_size,
    "measure.basins": basins,
    "init": start,
    "step": lambda key, value: jf.step(*system(value), start(key, value)),
    "redraw_lifetimes": lambda key, value: jf.redraw_lifetimes(
        MODEL, start(key, value), lambda cone, fascicle: value + fascicle.own
    ),
    "advance": lambda key, value: jf.advance(*system(value), jf.init(MODEL, key), 60),
    "simulate": lambda key, value: jf.simulate(*system(value), key, times=[60], levels=[10]),
    "relaxed": lambda key, value: jf.relaxed(*system(value), key, duration=60, realizations=4),
}
ENGINES = ("advance", "simulate", "relaxed")
VALUES = np.float32([2, 3, 4, 5])


def one_by_one(function):
    results = map(function, keys(len(VALUES)), VALUES)
    return jax.tree.map(lambda *leaves: np.stack(leaves), *results)


def scan_of_vmap(function):
    """Under `jit` too. Nested, the three compile once."""

    def scanned(*arguments):
        pairs = jax.tree.map(lambda each: each.reshape(-1, 2), arguments)
        results = jax.lax.scan(lambda _, pair: (None, jax.vmap(function)(*pair)), None, pairs)[1]
        return jax.tree.map(lambda each: each.reshape(-1, *each.shape[2:]), results)

    return jax.jit(scanned)(keys(len(VALUES)), VALUES)


def on_two_devices(name):
    """A sharded `vmap` of the engine is a `shard_map`, so one by hand is only lowered."""
    function, part = jax.vmap(PURE[name]), jax.P("batch")
    with jax.set_mesh(jax.make_mesh((2,), ("batch",))):
        arguments = jax.device_put((keys(len(VALUES)), VALUES), part)
        results = jax.jit(function)(*arguments)
        by_hand = jax.jit(jax.shard_map(function, in_specs=part, out_specs=part))
        if name in ENGINES:
            by_hand.lower(*arguments)
        else:
            assert_same(by_hand(*arguments), results)
    assert all(len(leaf.devices()) == 2 for leaf in jax.tree.leaves(results))
    return jax.tree.leaves(results)


@pytest.fixture(scope="module")
def sharded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sharded")
    code = f"""
from tests.test_transformations import *
for name in PURE:
    np.savez({str(folder)!r} + f"/{{name}}.npz", *on_two_devices(name))
"""
    python(code, JAX_NUM_CPU_DEVICES="2", JAX_DISABLE_MOST_OPTIMIZATIONS="1")
    return folder


def test_pure_functions_give_the_same_under_jit_vmap_scan_and_sharding(sharded):
    for name, function in PURE.items():
        expected = jax.tree.leaves(one_by_one(function))
        assert any(np.any(leaf[0] != leaf[1:]) for leaf in expected), name
        with np.load(sharded / f"{name}.npz") as file:
            for found in (list(file.values()), jax.tree.leaves(scan_of_vmap(function))):
                for one, other in zip(found, expected, strict=True):
                    # Means over an ensemble may be summed in another order.
                    np.testing.assert_allclose(one, other, 1e-5 * (name in ROUNDED), err_msg=name)


def total(results):
    return sum(jnp.sum(leaf.astype(jnp.float32)) for leaf in jax.tree.leaves(results))


def slopes(function, value):
    """Ways to differentiate, none of which compiles."""
    return [
        lambda: jax.eval_shape(jax.grad(function), value),
        lambda: jax.eval_shape(jax.grad(jax.jit(function)), value),
        lambda: jax.eval_shape(lambda value: jax.jvp(function, (value,), (value,)), value),
    ]


@pytest.mark.parametrize("name", sorted(set(PURE) - {"relaxed", "init"}))  # init takes no float
def test_only_relaxed_has_a_gradient(name):
    for attempt in slopes(lambda value: total(PURE[name](KEY, value)), 2.0):
        with pytest.raises(ValueError, match="no gradient.*jaxfasc.relaxed"):
            attempt()


def enclosing(value):
    class Enclosing(jf.Energy):
        def difference(self, model, cone, shafts):
            return value

    return Enclosing()


def with_static_field(value):
    class Static(jf.Energy):
        function: object = eqx.field(static=True)

        def difference(self, model, cone, shafts):
            return self.function()

    return Static(lambda: value)


simulate = functools.partial(jf.simulate, MODEL, key=KEY, times=[9], levels=[5])
relaxed = functools.partial(jf.relaxed, MODEL, key=KEY, duration=9)
UNFOLLOWED = [
    (lambda value: jf.step(MODEL, enclosing(value), start(KEY, 0)), "keep it in a field"),
    (lambda value: simulate(ADHESION + enclosing(value)), "keep it in a field"),
    (lambda value: relaxed(with_static_field(value)), "keep it in a field"),
    (lambda value: simulate(ADHESION, measures={"a": lambda row: row * value}), "measure's result"),
    (lambda value: relaxed(ADHESION, measures={"a": lambda row: row * value}), "measure's result"),
    (lambda value: jf.Model(birth_rate=value), "traced in a jaxfasc.Turnover"),
    (lambda value: jf.Turnover([0, 1], changes=[value]), "must be a plain number"),
    (lambda value: jf.init(MODEL, KEY, paths=[[value]]), "call init outside"),
    (lambda value: jf.init(MODEL, KEY, paths=[[0]], types=[value]), "must be a plain number"),
    (lambda value: jf.advance(MODEL, ADHESION, start(KEY, 0), value), "give integers"),
    (lambda value: simulate(ADHESION, times=value), "give integers"),
    (lambda value: simulate(ADHESION, levels=value), "give integers"),
    (lambda value: relaxed(ADHESION, duration=value), "cannot be traced"),
    (lambda value: relaxed(ADHESION, shift=value), "cannot be traced"),
    (lambda value: jf.measure.size_distribution(np.ones((4, 1)), value), "plain number"),
    (lambda value: jf.measure.basins(MODEL, np.ones((1, 9)), value), "plain number"),
]


@pytest.mark.parametrize(("function", "remedy"), UNFOLLOWED)
def test_a_value_that_cannot_be_followed_is_refused(function, remedy):
    attempts = slopes(lambda value: total(function(value)), 2.0)
    for attempt in (*attempts, lambda: jax.eval_shape(jax.vmap(function), VALUES)):
        with pytest.raises(ValueError, match=remedy):
            attempt()


def test_no_gradient_through_a_turnover_or_a_state_unless_it_is_stopped():
    state = start(KEY, 0)
    with pytest.raises(ValueError, match="no gradient"):
        jax.grad(lambda rate: simulate(ADHESION, turnover=jf.Turnover(rate)).moves)(0.1)
    with pytest.raises(ValueError, match="no gradient"):
        eqx.filter_grad(lambda state: relaxed(ADHESION, key=state).purity[0])(state)

    def weighted(value):
        return value * PURE["step"](KEY, jax.lax.stop_gradient(value))[0].occupancy.sum()

    assert jax.grad(weighted)(2.0) == weighted(2.0) / 2 > 0


def test_a_mean_of_rows_is_not_rounded():
    with pytest.raises(ValueError, match="holds a fraction"):
        jf.measure.axons(np.full((4, 1), 0.5))


NAMESPACES = {"": jf} | {
    f"{n}.": getattr(jf, n) for n in jf.__all__ if inspect.ismodule(getattr(jf, n))
}
PUBLIC = {
    prefix + name: getattr(module, name)
    for prefix, module in NAMESPACES.items()
    for name in module.__all__
}
RING, FASCICLE = jf.theory.FascicleRing(40, 100), jf.theory.SingleFascicle(1e-5, 1e-5, 1e-7)
ON_THE_HOST = {name: each for name, each in PUBLIC.items() if inspect.isroutine(each)}
ON_THE_HOST = {name: each for name, each in ON_THE_HOST.items() if name not in PURE}
for each in (RING, FASCICLE):
    methods = dict(inspect.getmembers(each, inspect.ismethod))
    ON_THE_HOST |= {m.__qualname__: m for name, m in methods.items() if not name.startswith("_")}
for name in ("Units", "Target", "DetachmentCounts", "FascicleSizes", "Purities", "Runs"):
    ON_THE_HOST[name] = PUBLIC[name]
ON_THE_HOST |= {name: PUBLIC[name] for name in ("theory.FascicleRing", "theory.SingleFascicle")}

ESTIMATES = [jf.analysis.Estimate(np.linspace(1, 2, 9))] * 3
NUMBERS = """a b c after attached_length axons chipping_rate density detached detachments duration
    energy exponent length longest_lag n purity scaled_size separation size sizes value"""
EXAMPLES = dict.fromkeys(NUMBERS.split(), 1.0) | {
    "y": 3.0,
    "width": 12.0,
    "rate": 0.01,
    "times": np.float32([1, 2]),
    "levels": VALUES * 3,
    "model": MODEL,
    "adhesion": ADHESION,
    "key": KEY,
    "turnover": jf.Turnover(0.1),
    "paths": np.zeros((1, 11), int),
    "path": "unwritten",
    "statistic": "detachment_rate",
    "x": VALUES[:3],
    "values": VALUES,
    "estimates": ESTIMATES,
    "function": np.sum,
    "data": [jf.Target("detachment_rate", 0.01)],
    "start": ADHESION,
    **dict.fromkeys(("fit", "found", "dish", "table", "tracks", "results")),  # hold no JAX array
}
OWN_EXAMPLES = {
    "save_state": lambda: {"state": start(KEY, 0)},
    "system_of": lambda: {"turnover": False},
    "analysis.composition": lambda: {"result": tiny_result(2)},
    "analysis.resample": lambda: {"statistic": np.mean},
    "plot.estimates": lambda: {"values": ESTIMATES},
    "plot.configuration": lambda: {"types": np.zeros(1, int)},
    "FascicleRing.derivative": lambda: {"state": RING.steady_state()},
    "FascicleRing.evolve": lambda: {"initial": RING.steady_state()},
    "theory.FascicleRing": lambda: {"axons": 40.0},
    "Target": lambda: {"value": 0.01},
    "plot.fit_comparison": lambda: {"fit": SimpleNamespace(comparisons=[None])},
}


def arguments_of(name):
    examples = EXAMPLES | {"result": tiny_result(1)} | OWN_EXAMPLES.get(name, dict)()
    arguments = {}
    for parameter in inspect.signature(ON_THE_HOST[name]).parameters.values():
        if parameter.kind is parameter.VAR_POSITIONAL or parameter.kind is parameter.VAR_KEYWORD:
            continue
        if parameter.default is parameter.empty or parameter.default is None:
            if parameter.name in examples or parameter.default is parameter.empty:
                arguments[parameter.name] = examples[parameter.name]
        else:
            arguments[parameter.name] = parameter.default
    return arguments


def can_be_traced(value):
    leaves = jax.tree.leaves(value)
    return leaves and all(eqx.is_array_like(leaf) and not isinstance(leaf, bool) for leaf in leaves)


@pytest.mark.parametrize("name", ON_THE_HOST)
def test_every_other_function_refuses_a_traced_argument(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments, faults = arguments_of(name), {}
    for parameter, value in arguments.items():
        if not can_be_traced(value):
            continue

        def call(traced, parameter=parameter):
            ON_THE_HOST[name](**arguments | {parameter: traced})

        attempts = [functools.partial(jax.eval_shape, call, value)]
        if all(jnp.issubdtype(jnp.result_type(a), jnp.floating) for a in jax.tree.leaves(value)):
            attempts.append(functools.partial(jax.jvp, call, (value,), (value,)))
        for attempt in attempts:
            try:
                attempt()
                faults[parameter] = "accepted"
            except Exception as error:
                if type(error) is not ValueError or "traced" not in str(error):
                    faults[parameter] = repr(error)[:100]
    assert not faults
    assert not list(tmp_path.iterdir())
