"""Compiles a program once for all threads, with as much effort as its work deserves."""

import functools
import threading
from collections.abc import Callable
from typing import Any

import jax
from jax.stages import Compiled

from jaxfasc.undocumented import OPTIMIZED, UNOPTIMIZED, compile_tuned

_PROGRAMS_KEPT = 32  # more than a sweep needs; each takes a few megabytes
_compiling = threading.Lock()


def compiled(
    function: Callable[..., Any],
    static: tuple,
    arguments: tuple,
    device: Any,
    optimized: bool,
    donated: tuple[int, ...] = (),
) -> Compiled:
    """`function(*static, ...)` for arguments like these, which lie on `device`."""
    leaves, structure = jax.tree.flatten(arguments)
    signature = (structure, *((leaf.shape, leaf.dtype) for leaf in leaves), jax.enable_x64.value)
    options = OPTIMIZED if optimized else UNOPTIMIZED
    options = options if device.platform == "cpu" else {}
    with _compiling:
        programs = _programs(function, static, device, optimized, donated)
        if signature not in programs:
            bound: Any = functools.partial(function, *static)  # new to JAX, which keeps no copy
            bound.__name__ = function.__name__
            lowered = jax.jit(bound, donate_argnums=donated).lower(*arguments)
            programs[signature] = compile_tuned(lowered, options)
        return programs[signature]


@functools.lru_cache(maxsize=_PROGRAMS_KEPT)
def _programs(*purpose: Any) -> dict[tuple, Compiled]:
    return {}
