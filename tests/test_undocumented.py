"""Each test fails when a behaviour of JAX that `jaxfasc/undocumented.py` leans on has changed.

XLA aborts the process on a kernel that it cannot build, so a fault here kills the test's worker.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.extend.core import jaxprs_in_params

import jaxfasc as jf
from jaxfasc import undocumented
from jaxfasc.engine.backend import Backend
from jaxfasc.model.draws import geometric, uniform
from jaxfasc.model.parameters import RULES
from jaxfasc.model.rule import move_probability
from tests.helpers import assert_same, dispatches, python

LANES = 128
X = np.linspace(0.1, 0.9, LANES, dtype=np.float32)
ONE_FLOAT = """abs acos asin asinh atan atanh cbrt ceil cos cosh erf erfc exp exp2 expm1 floor
    is_finite log log1p logistic neg round rsqrt sign sin sinh sqrt square stop_gradient tan tanh"""
TWO_FLOATS = "add atan2 div eq ge gt le lt max min mul ne pow rem sub"
TWO_INTEGERS = """add bitwise_and bitwise_or bitwise_xor div max min mul rem shift_left
    shift_right_arithmetic shift_right_logical sub"""


def whole(x):
    return (10 * x).astype(jnp.int32)


def spread(x, count):
    return x[:, None] * jnp.arange(count, dtype=x.dtype)[None]


@jax.custom_vjp
def with_own_slope(x):
    return 2 * x


with_own_slope.defvjp(lambda x: (2 * x, None), lambda _, slope: (2 * slope,))


def arithmetic(x):
    yield from (getattr(lax, name)(x) for name in ONE_FLOAT.split())
    yield from (getattr(lax, name)(x, 1 - x / 2) for name in TWO_FLOATS.split())
    yield from (getattr(lax, name)(whole(x), whole(1 - x / 2)) for name in TWO_INTEGERS.split())
    yield from (lax.acosh(1 + x), lax.clamp(x / 2, x, 1 - x), x**3, x**-2, ~whole(x))
    yield from (lax.pow(x, whole(x)), jnp.where(x > 0.5, x, 0), jax.nn.softplus(x))
    yield jax.grad(lambda x: jnp.sum(x * jnp.sin(x)))(x)


def movement(x):
    square, at = x.reshape(8, -1), whole(x[-1])
    yield from (square.T.ravel(), x[::-1], x[whole(x)], jnp.copy(x), lax.optimization_barrier(x))
    yield from (jnp.tile(x[:2], LANES // 2), jnp.pad(x[2:], 1), jnp.concatenate(jnp.split(x, 2)))
    yield from (jnp.stack(jnp.unstack(square)[::-1]).ravel(), x[None].squeeze(0))
    yield lax.dynamic_update_slice(x, lax.dynamic_slice(x, (at,), (4,)), (at + 1,))
    yield lax.bitcast_convert_type(x, jnp.int32) >> 23
    yield Backend(serial=True).stored(x + 1)


def control(x):
    yield lax.cond(x[0] > 0.5, jnp.sin, jnp.cos, x)
    yield lax.scan(lambda total, item: (total + item,) * 2, jnp.float32(0), x)[1]
    yield lax.while_loop(lambda x: x[0] < 1, lambda x: x + 0.3, x)
    yield from (jax.jit(jnp.exp)(x), jax.nn.relu(x), with_own_slope(x))


def reductions(x, floats=undocumented._LARGEST_REDUCTION // LANES, others=1200):
    for values in (spread(x, floats), spread(whole(x), others)):
        yield from (reduce(values, axis=1) for reduce in (jnp.sum, jnp.max, jnp.min, jnp.prod))
    for values in (spread(x, others), spread(whole(x), others)):
        yield from (reduce(values, axis=1) for reduce in (jnp.argmax, jnp.argmin))
        yield from (reduce(values > 3, axis=1) for reduce in (jnp.any, jnp.all))
    yield spread(x, floats).sum() + 0 * x


def large_arithmetic(x):
    values = spread(x, 4096) / 4096
    yield lax.optimization_barrier(jnp.exp(values) * jnp.tanh(values) + values).T[whole(x[-1])]


def doubled_on_the_host(x):
    return jax.pure_callback(lambda x: 2 * np.asarray(x), jax.ShapeDtypeStruct(x.shape, x.dtype), x)


HELD = [arithmetic, movement, control, reductions, large_arithmetic]
NOT_HELD = {
    "sort": jnp.sort,
    "top_k": lambda x: lax.top_k(x, LANES)[0],
    "matmul": lambda x: spread(x, 4) @ x[:4],
    "convolution": lambda x: jnp.convolve(x, x[:3], "same"),
    "cumsum": jnp.cumsum,
    "scatter": lambda x: x.at[whole(x)].add(1),
    "callback": doubled_on_the_host,
    "random": lambda x: jax.random.uniform(jax.random.key(whole(x[0])), x.shape),
    "large reduction": lambda x: spread(x, 1200).sum(axis=1),
    "half precision": lambda x: x.astype(jnp.bfloat16).astype(x.dtype),
    "fft": lambda x: jnp.fft.fft(x).real,
    "within a branch": lambda x: lax.cond(x[0] > 0, jax.jit(jnp.sort), jnp.sin, x),
}


def in_a_loop(operations, x):
    def body(step, total):
        values = operations(x + step.astype(x.dtype) / 100)
        return total + jnp.stack([value.astype(x.dtype) for value in values])

    return lax.fori_loop(0, whole(x[-1]), body, jnp.zeros((len(list(operations(x))), LANES)))


def as_a_kernel(operations):
    return jax.jit(lambda x: Backend(serial=True).kernel(lambda: in_a_loop(operations, x)))


@pytest.mark.parametrize("operations", HELD)
def test_a_kernel_holds(operations):
    program = as_a_kernel(operations).lower(X).compile()
    assert dispatches(lambda: program(X)) < 9  # the steps of its loop
    np.testing.assert_allclose(
        program(X), jax.jit(in_a_loop, static_argnums=0)(operations, X), 1e-5
    )


def test_those_are_all_the_operations_that_are_let_through():
    def names(jaxpr):
        for equation in jaxpr.eqns:
            yield equation.primitive.name
            for inner in jaxprs_in_params(equation.params):
                yield from names(inner)

    tried = {name for each in HELD for name in names(as_a_kernel(each).trace(X).jaxpr.jaxpr)}
    assert undocumented._PRIMITIVES - tried <= {"pvary"}  # of `shard_map`, and compiles to nothing


@pytest.mark.parametrize("name", NOT_HELD)
def test_a_kernel_is_not_asked_to_hold(name):
    assert "small_call" not in as_a_kernel(lambda x: [NOT_HELD[name](x)]).lower(X).as_text()


def test_with_no_kernel_each_step_is_dispatched():
    """The control of the count above, and the reason for kernels."""
    program = jax.jit(functools.partial(in_a_loop, large_arithmetic)).lower(X).compile()
    assert dispatches(lambda: program(X)) >= 9


@pytest.mark.parametrize("inner", [lambda function: function, jax.jit], ids=["input", "inside"])
def test_a_kernel_holds_a_large_constant_and_an_unused_input(inner):
    table = np.arange(undocumented._LARGE_CONSTANT_BYTES, dtype=np.float32)
    look_up = inner(lambda x: jnp.asarray(table)[whole(x)])

    def program(x, unused):
        def operations(x):
            return [(look_up(x), unused + 1)[0]]

        return undocumented.as_one_kernel(lambda: in_a_loop(operations, x))

    expected = in_a_loop(lambda x: [whole(x)], jnp.asarray(X))
    np.testing.assert_array_equal(jax.jit(program)(X, X), expected)


def test_a_stored_value_is_computed_once():
    def floors(keep):
        def twice_used(x):
            value = keep(jnp.floor(x))
            return value + 1, value[::-1] * 2

        return jax.jit(twice_used).lower(X).compile().as_text().count(" floor(")

    assert (floors(undocumented.stored), floors(lambda value: value)) == (1, 2)


@pytest.mark.parametrize("options", [undocumented.OPTIMIZED, undocumented.UNOPTIMIZED])
def test_the_options_are_taken_and_a_refused_one_costs_only_speed(options):
    lowered = jax.jit(jnp.negative).lower(X)
    lowered.compile(options)
    with pytest.raises(Exception, match="xla_dropped"):
        lowered.compile(options | {"xla_dropped": 1})
    program = undocumented.compile_tuned(lowered, options | {"xla_dropped": 1})
    np.testing.assert_array_equal(program(X), -X)


def test_optimizing_changes_no_bit_of_a_draw_or_a_measure():
    def draws(bits, cost, scale, rows):
        chances = [move_probability(jf.Model(rule=rule), None, cost, True) for rule in RULES]
        purity = jax.vmap(jf.measure.purity)(rows)
        return geometric(bits, scale, uniform(~bits)), chances, purity

    random, size = np.random.default_rng(0), 2**18
    cost, scale = np.float32([random.normal(0, 5, size), -(10 ** random.uniform(0, 9, size))])
    rows = random.poisson(0.3, (4096, 32, 3)).astype(np.int32)
    given = random.integers(2**32, size=size, dtype=np.uint32), cost, scale, rows
    lowered = jax.jit(draws).lower(*given)
    efforts = undocumented.OPTIMIZED, undocumented.UNOPTIMIZED
    assert_same(*(lowered.compile(options)(*given) for options in efforts))


def test_a_product_is_rounded_before_it_is_added():
    rounded = functools.partial(undocumented.with_rounded_products, lambda x, y: x * x + y)
    np.testing.assert_array_equal(jax.jit(rounded)(X, -(X * X)), 0)


@pytest.mark.quick
@pytest.mark.parametrize(
    "use",
    [
        lambda table: lambda x: x * float(table[2500]),
        lambda table: lambda x: x * table,
        lambda table: jax.jit(lambda x: x * table),
        lambda table: lambda x: lax.cond(x > 0, jax.jit(lambda: table.sum() * x), lambda: x),
        lambda table: lambda x: jax.nn.relu(x * jnp.asarray(table, jnp.bfloat16)),
    ],
)
def test_a_fingerprint_is_of_every_constant_and_of_no_identity(use):
    table = np.ones(5000, np.float32)
    changed = np.where(np.arange(5000) == 2500, 2 * table, table)
    first, again, other = (
        undocumented.fingerprint(jax.make_jaxpr(use(each))(1.0))
        for each in (table, table.copy(), changed)
    )
    assert first == again != other


def test_only_inputs_that_are_used_are_read():
    traced = jax.make_jaxpr(lambda a, b, c: (a + 1, c))(1, 2, 3)
    assert undocumented.inputs_read(traced) == [True, False, True]


def test_the_other_devices_branch_is_traced_only_for_that_device():
    traced = []

    def elsewhere(x):
        traced.append(x)
        return jnp.cos(x)

    def either(x):
        other = undocumented.deferred(elsewhere, like=jnp.sin)
        return lax.platform_dependent(x, cpu=jnp.sin, default=other)

    program = jax.jit(either).trace(X)
    assert "cosine" not in program.lower().as_text() and not traced
    assert "cosine" in program.lower(lowering_platforms=("cuda",)).as_text()


SIMPLIFIED = """
import jax.numpy as jnp, numpy as np, jaxfasc as jf
from jaxfasc.model.energy import checksum_of

class Mapped(jf.Energy):
    def difference(self, model, cone, shafts):
        return jnp.asarray(table)[cone.y, cone.x]

model, table = jf.Model(20, 200, 0.1, 50.0), np.sin(np.arange(4020.0)).reshape(201, 20)
before = checksum_of(model, Mapped())
print(jf.run(model, Mapped(), times=[300], levels=[9], realizations=1).final_occupancy.values)
table = -table
assert checksum_of(model, Mapped()) != before
"""


def test_simplified_constants_change_nothing(capsys):
    exec(SIMPLIFIED, {"__name__": "example"})
    assert python(SIMPLIFIED, JAX_USE_SIMPLIFIED_JAXPR_CONSTANTS="1") == capsys.readouterr().out
