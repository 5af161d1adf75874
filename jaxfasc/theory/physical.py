"""The model's parameters in physical units."""

from typing import NamedTuple

from jaxfasc.domains import finite, positive
from jaxfasc.theory.mean_field import LIFETIME
from jaxfasc.theory.pair import pair_detachment_rate, shortcut_detachment_rate

_MINUTE_S = 60
_HOUR_S = 3600
_DAY_S = 86_400
_MILLIMETRE_UM = 1000


class Quantity(NamedTuple):
    value: float
    unit: str


def physical_units(
    dx: float = 5.0,
    dy: float = 1.0,
    dt: float = 60.0,
    *,
    width: float = 800,
    height: float = 10_000,
    lifetime: float = LIFETIME,
    e_h: float = -4.0,
    e_o: float = -0.1,
    rule: str = "metropolis",
) -> dict[str, Quantity]:
    """The paper's table of parameters, as name → (value, unit).

    `dx` and `dy` are in µm and `dt` in seconds; the other arguments are in lattice units.
    """
    for name, value in {"dx": dx, "dy": dy, "dt": dt, "width": width, "height": height}.items():
        positive(name, value)
    positive("lifetime", lifetime, infinite=True)
    table = {
        "dx": Quantity(float(dx), "µm"),
        "dy": Quantity(float(dy), "µm"),
        "dt": Quantity(float(dt), "s"),
        "interaction_range": Quantity(2.0 * dx, "µm"),
        "growth_speed": Quantity(dy / (dt / _HOUR_S), "µm/h"),
        "diffusion_constant": Quantity(dx**2 / (2 * dt / _MINUTE_S), "µm²/min"),
        "lifetime": Quantity(lifetime * dt / _DAY_S, "days"),
        "width": Quantity(width * dx / _MILLIMETRE_UM, "mm"),
        "height": Quantity(height * dy / _MILLIMETRE_UM, "mm"),
    }
    for kind, energy in (("homotypic", finite("e_h", e_h)), ("heterotypic", finite("e_o", e_o))):
        exact = pair_detachment_rate(energy, rule, dy=dy)
        shortcut = shortcut_detachment_rate(energy, dy=dy)
        table[f"{kind}_detachment_rate"] = Quantity(float(exact), "1/µm")
        table[f"{kind}_shortcut_rate"] = Quantity(float(shortcut), "1/µm")
    return table
