"""All that leans on behaviour which JAX and XLA do not document.

Each piece gives its reason, and `tests/test_undocumented.py` fails when that stops being true.
"""

import contextlib
import functools
import glob
import hashlib
import math
import re
import warnings
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal, Primitive, jaxprs_in_params
from jax.interpreters import mlir
from jax.stages import Compiled, Lowered

T = TypeVar("T")

# Its XLA drops barriers early, aborts on a kernel's unused input, and sorts pairs slowly.
IS_OLD_JAX = jax.__version_info__ < (0, 12)


# One kernel on a CPU

_ELEMENTWISE = """
    abs acos acosh add add_any and asin asinh atan atan2 atanh cbrt ceil clamp convert_element_type
    cos cosh div eq erf erfc exp exp2 expm1 floor ge gt integer_pow is_finite le log log1p logistic
    lt max min mul ne neg not or pow rem round rsqrt select_n shift_left shift_right_arithmetic
    shift_right_logical sign sin sinh sqrt square sub tan tanh xor
"""
_MOVEMENT = """
    bitcast_convert_type broadcast_in_dim concatenate copy dynamic_slice dynamic_update_slice gather
    iota optimization_barrier pad pvary reshape rev slice split squeeze stack stop_gradient tile
    transpose unstack xla_metadata_value
"""
_CONTROL = "cond custom_jvp_call custom_vjp_call jit scan while"
_REDUCTIONS = "argmax argmin reduce_and reduce_max reduce_min reduce_or reduce_prod reduce_sum"
_PRIMITIVES = frozenset(f"{_ELEMENTWISE} {_MOVEMENT} {_CONTROL} {_REDUCTIONS}".split())
_LARGEST_REDUCTION = 4095  # floats; XLA hands more to a library, which a kernel cannot call
_LARGE_CONSTANT_BYTES = 10_000  # from here on, XLA passes a constant as it does an input


def as_one_kernel(function: Callable[[], T], computed: Any = ()) -> T:
    """Runs `function` as one piece of machine code, by XLA's attribute `xla_cpu_small_call`.

    XLA otherwise dispatches each small operation of a loop by itself, which is 20 times slower.
    So it goes for a function with an operation that is not known to work in a kernel, since XLA
    aborts the process on some. No result may be an input passed through.

    Args:
        computed: Inputs that are sure to be used and to be no constants. They are never copied.
    """
    traced, shapes = jax.make_jaxpr(function, return_shape=True)()
    structure = jax.tree.structure(shapes)
    if not all(map(_fits_in_a_kernel, _equations(traced.jaxpr))):
        return jax.tree.unflatten(structure, jax.core.eval_jaxpr(traced.jaxpr, traced.consts))

    inputs = {index: value for index, value in enumerate(traced.consts) if value.size}
    trusted = set(map(id, jax.tree.leaves(computed)))
    doubtful = [index for index in inputs if IS_OLD_JAX and id(inputs[index]) not in trusted]
    inputs |= {index: _never_constant(inputs[index]) for index in doubtful}

    def run_as_one(inputs: dict[int, jax.Array]) -> tuple[list[jax.Array], Any]:
        values = [
            inputs[index] if value.size else jnp.zeros_like(value)
            for index, value in enumerate(traced.consts)
        ]
        return jax.core.eval_jaxpr(traced.jaxpr, values), _use_all([inputs[i] for i in doubtful])

    results = jax.jit(run_as_one)(inputs)
    results = set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")
    return jax.tree.unflatten(structure, lax.optimization_barrier(results)[0])


def stored(value: jax.Array) -> jax.Array:
    """`value`, computed once in a loop of its own, where XLA would fuse it into each user."""
    if not IS_OLD_JAX:
        return lax.optimization_barrier(value)
    # Barriers are removed before operations are fused, but calls are not.
    return set_xla_metadata(jax.jit(lax.optimization_barrier)(value), inlineable="false")


def _fits_in_a_kernel(equation: JaxprEqn) -> bool:
    if equation.primitive.name not in _PRIMITIVES:
        return False
    floats = []
    for value in (*equation.invars, *equation.outvars):
        dtype = getattr(value.aval, "dtype", None)
        if dtype in (jnp.float32, jnp.float64):
            floats.append(math.prod(value.aval.shape))  # type: ignore[attr-defined]
        elif getattr(dtype, "kind", None) not in ("b", "i", "u"):
            return False
    is_reduction = equation.primitive.name.startswith("reduce")
    return not is_reduction or max(floats, default=0) <= _LARGEST_REDUCTION


def _use_all(inputs: list[jax.Array]) -> jax.Array | None:
    """The old XLA aborts on a kernel's input that optimization leaves unused."""
    firsts = [lax.reshape(value, (value.size,))[0].astype(bool) for value in inputs]
    return functools.reduce(lax.ne, firsts) if firsts else None


def _never_constant(value: jax.Array) -> jax.Array:
    """XLA moves a constant into the kernel, which leaves that input unused. It folds no draw."""
    if value.size * value.dtype.itemsize < _LARGE_CONSTANT_BYTES:
        return value
    always = lax.rng_uniform(np.float32(0), np.float32(1), ()) < 2
    return jnp.where(always, value, jnp.zeros_like(value))


# Options of the compiler

OPTIMIZED: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,  # where the processor has it
    "xla_backend_optimization_level": 2,  # 3 compiles for longer and runs no faster
}
# This compiles in about half the time. It fuses no product into a sum, so the last bit of a user's
# function may change, but none of the engine's.
UNOPTIMIZED: dict[str, Any] = {
    "xla_backend_optimization_level": 0,
    "xla_disable_hlo_passes": "while-loop-invariant-code-motion,simplify-while-loops",
}
if jax.__version_info__ < (0, 11):
    UNOPTIMIZED["xla_cpu_use_fusion_emitters"] = False


def compile_tuned(program: Lowered, options: dict[str, Any]) -> Compiled:
    """Options that XLA refuses cost only speed. Any other fault shows again without them."""
    with contextlib.suppress(Exception):
        return program.compile(options)
    return program.compile()


# What was traced

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def fingerprint(traced: ClosedJaxpr) -> str:
    """A checksum of the operations and of all their constants, which a jaxpr's text cuts short.

    JAX knows a function by its identity, and so keeps its program when a global changes.
    """
    digest = hashlib.sha256(_ADDRESS.sub("", str(traced.jaxpr)).encode())
    for constant in _constants(traced):
        if isinstance(constant, jax.core.Tracer):
            digest.update(repr(id(constant)).encode())
            continue
        with jax.ensure_compile_time_eval():
            is_key = jax.dtypes.issubdtype(jax.typeof(constant).dtype, jax.dtypes.prng_key)
            numbers = jax.random.key_data(constant) if is_key else constant
        digest.update(np.asarray(numbers).tobytes())
    return digest.hexdigest()


def lowering_holds_constants() -> bool:
    """With this setting, large constants become arguments, and the lowered text lacks them."""
    return not jax.config.values.get("jax_use_simplified_jaxpr_constants")


def inputs_read(traced: ClosedJaxpr) -> list[bool]:
    """For each input, whether some operation takes it."""
    jaxpr = traced.jaxpr
    read = {id(value) for equation in jaxpr.eqns for value in equation.invars}
    read.update(map(id, jaxpr.outvars))
    return [id(value) in read for value in jaxpr.invars]


def with_rounded_products(function: Callable[..., jax.Array], *arguments: Any) -> jax.Array:
    """XLA may fuse a product into a sum, in one program and not in another, which changes the
    last bit. A minimum between the two prevents it."""
    traced = jax.make_jaxpr(function)(*arguments)
    jaxpr, (result,) = traced.jaxpr, traced.jaxpr.outvars
    inputs = [*jaxpr.constvars, *jaxpr.invars], [*traced.consts, *jax.tree.leaves(arguments)]
    values = {id(variable): value for variable, value in zip(*inputs, strict=True)}

    def read(atom: Any) -> Any:
        return atom.val if isinstance(atom, Literal) else values[id(atom)]

    for equation in jaxpr.eqns:
        primitive, outputs = equation.primitive, equation.outvars
        with equation.ctx.manager:
            made = primitive.bind(
                *map(read, equation.invars), **primitive.get_bind_params(equation.params)
            )
        if primitive is lax.mul_p and made.dtype == jnp.float32 and outputs[0] is not result:
            made = jnp.minimum(made, np.finfo(np.float32).max)
        made = made if primitive.multiple_results else [made]
        values.update(zip(map(id, outputs), made, strict=True))
    return read(result)


def _equations(jaxpr: Jaxpr) -> Iterator[JaxprEqn]:
    """At any depth, and once for a function that is called in several places."""
    seen, waiting = set(), [jaxpr]
    while waiting:
        for equation in waiting.pop().eqns:
            yield equation
            for inner in jaxprs_in_params(equation.params):
                if id(inner) not in seen:
                    seen.add(id(inner))
                    waiting.append(inner)


def _constants(traced: ClosedJaxpr) -> Iterator[Any]:
    yield from traced.consts
    yield from (atom.val for atom in traced.jaxpr.outvars if isinstance(atom, Literal))
    for equation in _equations(traced.jaxpr):
        yield from (atom.val for atom in equation.invars if isinstance(atom, Literal))
        for parameter in equation.params.values():
            for inner in parameter if isinstance(parameter, tuple) else (parameter,):
                yield from getattr(inner, "consts", ())


# Tracing on demand


def deferred(function: Callable[..., T], like: Callable[..., T]) -> Callable[..., T]:
    """`function`, whose results have the types of those of `like`, traced only as it is lowered.

    `lax.platform_dependent` traces the branch of every device, which takes seconds for each.
    """

    def call(*arguments: Any) -> T:
        leaves, structure = jax.tree.flatten(arguments)
        traced, shapes = jax.make_jaxpr(like, return_shape=True)(*arguments)

        def flat(*leaves: Any) -> list:
            return jax.tree.leaves(function(*jax.tree.unflatten(structure, leaves)))

        results = _deferred_call.bind(*leaves, function=flat, types=tuple(traced.out_avals))
        return jax.tree.unflatten(jax.tree.structure(shapes), results)

    return call


def _lower_deferred(context: Any, *values: Any, function: Callable[..., Any], types: tuple) -> Any:
    return mlir.lower_fun(function, multiple_results=True)(context, *values)


_deferred_call = Primitive("jaxfasc_deferred_call")
_deferred_call.multiple_results = True
_deferred_call.def_abstract_eval(lambda *given, function, types: types)
_deferred_call.def_impl(lambda *given, function, types: function(*given))
mlir.register_lowering(_deferred_call, _lower_deferred)


# JAX's cache on disk

_UNREADABLE = r"Error reading persistent compilation cache entry for '(.*?)'"


@contextlib.contextmanager
def healing_the_cache() -> Iterator[None]:
    """JAX writes an entry in place, and never over another, so a kill can spoil one for good.

    It warns of such an entry before it compiles. Removed then, the entry is written afresh.
    """
    with warnings.catch_warnings():
        show = warnings.showwarning

        def heal_or_show(message: Any, *details: Any, **more: Any) -> None:
            unreadable = re.match(_UNREADABLE, str(message))
            if not (unreadable and _remove_damaged(unreadable[1])):
                show(message, *details, **more)

        warnings.filterwarnings("always", _UNREADABLE)
        warnings.showwarning = heal_or_show
        yield


def _remove_damaged(program: str) -> bool:
    """Whether any entry went. The warning names only the program, which may have many.

    Entries that JAX packed with zstd all go, which costs only their compiling.
    """
    removed = False
    for path in Path(jax.config.values["jax_compilation_cache_dir"]).glob(
        f"{glob.escape(program)}-*-cache"
    ):
        with contextlib.suppress(OSError):
            try:
                zlib.decompress(path.read_bytes())
            except zlib.error:
                path.unlink()
                removed = True
    return removed
