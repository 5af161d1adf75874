"""The paragraph of methods of a fit of tracks."""

from collections.abc import Mapping, Sequence
from typing import Any

from jaxfasc.comparison.reporting import methods
from jaxfasc.comparison.study import Study
from jaxfasc.tracks.following.dish import SmoothDish

_FOLLOWING = (
    "Following was tested by setting the length that growth cones ran beside older, parallel "
    "shafts against that of the same tracks slid sideways."
)
_RATES = (
    "A hidden Markov model then told free from following steps. It gave the chance of joining a "
    "shaft that was met, and the rate of leaving a single shaft per µm followed, with a fitted "
    "slope in the size of the bundle. A condition's rate was pooled over its dishes with a random "
    "effect of the dish."
)
_LIKE = "The rate compared was that from shafts of the cone's own type."
_ENERGY = (
    "E_h is the energy at which two axons of the lattice model of Chaudhuri, Borowski and "
    "Zapotocky (Phys. Rev. E 84, 021908, 2011) part at that rate."
)
_LATTICE = (
    "The tracks were placed on the lattice of the model of Chaudhuri, Borowski and Zapotocky "
    "(Phys. Rev. E 84, 021908, 2011), and its energies were fitted by {method}."
)
_BARE_UNITS = {"frame_interval": "s", "dt": "s", "direction": "degrees"} | dict.fromkeys(
    ("pixel_size", "cone_reach", "blur", "dx", "dy"), "µm"
)


def methods_of(
    study: Study, method: str, samples: Sequence[object], settings: Mapping[str, Any]
) -> str:
    smooth = [each for each in samples if isinstance(each, SmoothDish)]
    if method != "following":
        how = [_LATTICE.format(method=method)]
    elif any(dish.counts.get("joinings") for dish in study.dishes):
        is_typed = any(each.following.like for each in smooth)
        how = [_FOLLOWING, _RATES, *([_LIKE] if is_typed else []), _ENERGY]
    else:
        how = [_FOLLOWING]
    if drifting := sum(bool(each.drift) for each in smooth):
        how.append(
            f"A steady drift of the stage was fitted and removed in {drifting} of the fields."
        )
    if unfit := sum(bool(each.following.withheld) for each in smooth):
        how.append(f"Of the fields counted below, {unfit} could give no verdict and were not used.")
    in_words = {name.replace("_", " "): _shown(name, value) for name, value in settings.items()}
    return methods(study, " ".join(how), in_words)


def _shown(name: str, value: Any) -> Any:
    try:
        return f"{float(value):.4g} {_BARE_UNITS[name]}"
    except (KeyError, TypeError, ValueError):  # it needs no unit, or has its own
        return value
