"""All that is traced about a system, and the refusals that `step` and the engine share."""

from typing import Any, NamedTuple

from jaxfasc.checks import is_traced
from jaxfasc.model.energy import Energy, checked_energy, is_built_in
from jaxfasc.model.parameters import Model
from jaxfasc.model.refusals import without_gradient
from jaxfasc.model.turnover import DrawRates, Turnover, checked_turnover, rates_of

# Paths are whole numbers, so their derivative would come out as a misleading 0.
NO_PATH_GRADIENT = (
    "simulated paths have no gradient: differentiate jaxfasc.relaxed in the energy or the "
    "turnover, or pass the values through jax.lax.stop_gradient"
)


class Dynamics(NamedTuple):
    energy: Energy
    rates: DrawRates


def checked_dynamics(model: Model, energy: Energy, turnover: Turnover | None = None) -> Dynamics:
    given = checked_energy(model, energy), checked_turnover(model, turnover)
    energy, turnover = without_gradient(given, NO_PATH_GRADIENT)
    return Dynamics(energy, rates_of(model, turnover))


def refuse_undefined(energy: Energy, undefined: Any) -> None:
    """Raises if δE was NaN in some move. Under a trace it cannot, and `overflow` says so."""
    # An adhesion's values were checked, so its caller need not wait for the device.
    if not is_built_in(energy) and not is_traced(undefined) and undefined.any():
        raise ValueError(
            "the energy's `difference`, or its slope, gave NaN for a move: look for a field that "
            "is NaN, or for 0/0, log(0), sqrt(0), 0 × inf or inf − inf where a site has no "
            "shafts, and guard it with jnp.where"
        )
