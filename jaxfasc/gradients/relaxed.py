"""The model's statistics as differentiable functions of the energy and the turnover."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from jaxfasc.checks import is_traced, one_of, real, whole
from jaxfasc.engine.schedule import checked_levels
from jaxfasc.engine.snapshots import RowFunction
from jaxfasc.gradients.estimator import GRADIENTS, Estimator, mean_sums
from jaxfasc.gradients.soft_acceptance import Classes
from jaxfasc.gradients.statistics import Statistics, statistics_of
from jaxfasc.gradients.sums import Program, Schedule
from jaxfasc.limits import fits_in_memory
from jaxfasc.model.draws import key_words
from jaxfasc.model.dynamics import refuse_undefined
from jaxfasc.model.energy import Energy, checked_energy
from jaxfasc.model.parameters import Model, capacity_for, checked_ticks
from jaxfasc.model.state import State, checked_population
from jaxfasc.model.turnover import Turnover, checked_turnover
from jaxfasc.model.wide import Wide

_MOST_REALIZATIONS = 2**31  # a realization's number is one 32-bit word
_WORDS_ON_A_LEVEL = 8  # about what an axon takes there, beside one word for each row of its path


def relaxed(
    model: Model,
    adhesion: Energy,
    key: jax.Array | State,
    *,
    duration: int,
    realizations: int = 64,
    levels: Any = None,
    by_size: bool = False,
    by_type: bool = False,
    gradient: str = "paired",
    shift: float = 0.15,
    measures: Mapping[str, RowFunction] | None = None,
    turnover: Turnover | None = None,
) -> Statistics:
    """Ensemble statistics that work under `grad`, `jvp`, `jit` and `vmap`.

    Paths are those of `simulate`, and each attached move adds its probability of detaching
    (conditional Monte Carlo). The values are unbiased whichever gradient is chosen.

    Args:
        model: The system.
        adhesion, turnover: As for `simulate`. Every float in them is differentiable.
        key: Realization k starts empty, with `jax.random.fold_in(key, k)`. Or a `State`: it then
            starts from `state.with_key` of the state's own key folded with k.
        duration: Ticks from the start.
        realizations: The size of the ensemble.
        levels: Increasing rows on which to measure at the end. The top row by default.
        by_size, by_type: Whether to give those detachment rates too, which takes longer.
        gradient: "soft" differentiates the probabilities alone: cheap, too small by up to a half,
            and 0 for sizes and purity. "paired" adds how the paths respond, from two more
            ensembles for each number. "score" adds that without bias, but with much more noise.
        shift: How far a pair lies to either side: δE moves by about this much in the moves that
            feel a field, and a rate or a lifetime moves by this share of itself.
        measures: Your own JAX functions of `row[site, type]`, by name. They need no derivative.
    """
    energy, turnover = checked_energy(model, adhesion), checked_turnover(model, turnover)
    one_of("gradient", gradient, GRADIENTS)
    if is_traced((duration, realizations, levels, shift)):
        raise ValueError(
            "duration, realizations, levels and shift cannot be traced: give plain numbers, or "
            "mark them static in jax.jit"
        )
    if not 0 < real("shift", shift, "give an energy such as 0.15") < np.inf:
        raise ValueError(f"shift is {shift}: give a positive energy such as 0.15")
    duration = checked_ticks(model, "duration", duration, 1)
    fewest = 2 if gradient == "score" else 1  # a covariance needs two
    realizations = whole("realizations", realizations, fewest, _MOST_REALIZATIONS)
    levels = checked_levels(model, model.height if levels is None else levels)

    start: Any
    if isinstance(key, State):
        start, capacity = checked_population(model, key), len(key.axons.type)
    else:
        start, capacity = key_words(key), capacity_for(model, duration)
        if jax.tree.leaves(turnover):  # the upper ensemble of a pair has more axons
            capacity = capacity_for(model, duration, 1 + float(shift))
    classes = Classes(bool(by_type), capacity * bool(by_size))
    mortal = model.mortal or turnover.lifetime is not None
    program = Program.of(model, duration, len(levels), classes, True, capacity, mortal, measures)
    words = realizations * capacity * (model.height + _WORDS_ON_A_LEVEL * len(levels))
    fits_in_memory(
        f"{realizations:,} realizations",
        words * np.dtype(np.int32).itemsize,
        "average several smaller ensembles",
    )
    estimator, schedule = (
        Estimator(program, realizations, gradient),
        Schedule(start, Wide.of(duration), levels),
    )
    means, errors = mean_sums(estimator, energy, turnover, schedule, np.float32(shift))
    refuse_undefined(adhesion, means["undefined"])
    return statistics_of(means, errors, bool(by_size), bool(by_type))
