"""Checks an energy where another one uses it: in a field, a list, a closure, or made on the spot.

A walk over the fields would miss some of these, and would refuse a stack of energies that is
indexed before use.
"""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax

from jaxfasc.checks import is_traced

# While an energy is checked: the value that the user gave for each tracer, by the tracer's id.
_given = contextvars.ContextVar[dict[int, Any] | None]("given", default=None)


@contextlib.contextmanager
def checking_energies(tracers: Sequence[Any], values: Sequence[Any]) -> Iterator[None]:
    """Within this, each `difference` first calls `check_model`, with `values` for `tracers`."""
    pairs = zip(tracers, values, strict=True)
    token = _given.set({id(tracer): value for tracer, value in pairs if not is_traced(value)})
    try:
        yield
    finally:
        _given.reset(token)


def checked_in_use(difference: Any) -> Callable[..., Any]:
    """Wraps a method, which may be static or compiled."""
    if getattr(difference, "checks_its_energy", False):  # inherited
        return difference

    @functools.wraps(difference)
    def check_and_call(self: Any, model: Any, *situation: Any, **named: Any) -> Any:
        if (given := _given.get()) is not None:
            as_given = jax.tree.map(lambda leaf: given.get(id(leaf), leaf), self)
            # A field that was computed within the trace has no value to check.
            with contextlib.suppress(jax.errors.JAXTypeError), jax.ensure_compile_time_eval():
                as_given.check_model(model)
        return difference.__get__(self, type(self))(model, *situation, **named)

    check_and_call.checks_its_energy = True  # type: ignore[attr-defined]
    return check_and_call
