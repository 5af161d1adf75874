"""Time integration of stiff systems, whose rates span many decades."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from jaxfasc.domains import Floats, non_negative

# Tight, since the slowest mode is a small change.
_RELATIVE_TOLERANCE = 1e-9
_ABSOLUTE_TOLERANCE = 1e-12


def integrate(
    velocity: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Any],
    start: Floats,
    times: ArrayLike,
    scale: float = 1.0,
    margin: Callable[[Floats], float] = lambda _: 1.0,
) -> Floats:
    """The solution at `times` (any shape and order), with the variables on a last axis.

    Values far below `scale` are resolved to an absolute error only. The equations hold while
    `margin` is positive.
    """
    times = non_negative("times", times)
    ordered, position = np.unique(times.ravel(), return_inverse=True)
    if not np.any(ordered > 0):
        return np.tile(start, (*times.shape, 1))

    def boundary(_: float, state: Floats) -> float:
        return margin(state)

    boundary.terminal = True  # type: ignore[attr-defined]
    solution = solve_ivp(
        lambda _, state: velocity(state),
        (0.0, ordered[-1]),
        start,
        method="BDF",
        t_eval=ordered,
        jac=lambda _, state: jacobian(state),
        events=boundary,
        rtol=_RELATIVE_TOLERANCE,
        atol=_ABSOLUTE_TOLERANCE * scale,
    )
    if solution.status != 0:
        raise ValueError(
            f"the equations leave their domain before time {ordered[-1]:g}; "
            "start nearer the steady state or ask for earlier times"
        )
    return solution.y.T[position].reshape(*times.shape, start.size)
