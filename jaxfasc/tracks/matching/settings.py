"""The settings of `jaxfasc run` for a matched model, in which the culture follows the height."""

import numpy as np

from jaxfasc.io.config import Values
from jaxfasc.io.settings import job_from
from jaxfasc.model.parameters import Model
from jaxfasc.tracks.matching.profile import SHARES, Profile
from jaxfasc.tracks.matching.search import Match

_MOST_BIRTHS = 0.25  # a tick. The model allows one, which leaves room to ask about more axons.
_LEAST_THINNING = 0.05  # of the axons, by the top level: births never stop in the model


def config_of(profile: Profile, rules: Model, found: Match, seed: int) -> Values:
    """A greater height keeps the axons and gives them longer. A smaller width crowds them."""
    height = int(profile.rows[-1])
    # With no deaths, a share s of the height is reached by axons × (1 − s / heights).
    fall, at_start = np.polyfit(SHARES, profile.axons, 1)
    thinning = max(-fall / at_start, _LEAST_THINNING)
    heights = int(np.ceil(max(1 / thinning, at_start / height / _MOST_BIRTHS)))
    config = {
        "width": 2 * round(profile.width / profile.dx / 2),
        "height": height,
        "boundary": rules.boundary,
        "axons": round(float(profile.axons.mean() / (1 - SHARES.mean() / heights)), 1),
        "lifetime": np.inf,
        "duration": f"{heights} heights",
        "levels": [f"{share:g} heights" for share in SHARES],
        "eh": found.e_h,
        "eo": found.e_o,
        "stiffness": round(profile.wander.stiffness(rules.rule), 3),
        "additive": found.additive,
        **{name: getattr(rules, name) for name in ("types", "rule", "reach")},
        "frequencies": rules.frequencies and list(rules.frequencies),
        "dx": profile.dx,
        "dy": profile.dy,
        "dt": profile.dt,
        "seed": seed,
    }
    return {key: value for key, value in config.items() if value is not None}


def in_lattice_units(config: Values) -> Values:
    """The same run, in plain numbers that do not follow the height."""
    job = job_from(config)[1]
    return {key: value for key, value in config.items() if key != "axons"} | {
        "birth_rate": job.model.birth_rate,
        "duration": job.duration,
        "every": int(job.times[0]),
        "levels": job.levels.tolist(),
    }
