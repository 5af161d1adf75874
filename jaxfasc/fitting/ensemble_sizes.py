"""How many replicas each stage of a fit gets, from the data and the model's cost."""

import math
from typing import NamedTuple

import numpy as np

from jaxfasc.fitting.matched_data import MatchedData
from jaxfasc.fitting.objective import Objective, Point, Stage
from jaxfasc.fitting.replicas import ReplicaSimulator

_WORK = 1.1e9  # moves in one fit, unless even the fewest replicas need more
# What a fit costs, in last ensembles.
_CENTRES = 3
_PAIRS = 1.5  # of an energy
_SIMULATED_ENDS = 4  # of an interval
# Replicas in the last ensemble.
_FEWEST = 12
_COSTLY = 32  # with fewer, the fit takes its shortcuts
_USUAL = 128
_MOST = 4096
_REPLICAS_FOR_A_DISH = 20  # the simulation then widens an interval by under 2.5%
_DISHES_FOR_AN_EXACT_TARGET = 50  # it would be worth any number
# The covariance of many bands needs many replicas.
_REPLICAS_FOR_A_BAND = 10
_FEWEST_FOR_A_BAND = 3
_MOST_BANDS = 3
# Only the last centre decides the estimate. The other ensembles are so many times smaller.
_ROUGH = 10
_MIDDLE = 5
_MIDDLE_PAIRS = 8
_LAST_PAIRS = 4
_ROUGH_REPLICAS = (2, 16)  # from the fewest that have a variance to enough for a direction
_ROUGH_STEPS = 14  # which may cross the whole range
_MIDDLE_STEPS = 3
_LAST_STEPS = 8
_GROWTH = 4  # of a rough ensemble that is too small; this halves its noise
_EARLY_SHRINKAGE = 0.5  # small ensembles say little about correlations


class Stages(NamedTuple):
    rough: Stage
    middle: Stage
    last: Stage


class Budget(NamedTuple):
    """The most replicas that the last ensemble may have, and the bands in a series."""

    replicas: int
    bands: int
    effort: float

    @staticmethod
    def of(replicas: ReplicaSimulator, data: MatchedData, energies: int, effort: float) -> "Budget":
        ensembles, series = _CENTRES + _PAIRS * energies, len(data.fitted)
        if energies > 1 or data.fitted[0].name != "detachment_rate":
            ensembles += _SIMULATED_ENDS * energies**2
        count = int(max(_FEWEST, effort * min(_WORK / (ensembles * replicas.work), _MOST)))
        bands = min(min(count, _USUAL) // (_REPLICAS_FOR_A_BAND * series), _MOST_BANDS)
        return Budget(count, max(bands, math.ceil(energies / series)), effort)

    def single_look(self, objective: Objective) -> Stage:
        return Stage(min(self.replicas, _USUAL), 0, objective.replicas.duration, 1)

    def rough_stage(self, objective: Objective) -> Stage:
        """Small, but large enough that some replica meets each band at the start."""
        replicas, few = objective.replicas, int(np.clip(self.replicas // _ROUGH, *_ROUGH_REPLICAS))
        duration = replicas.brief if self.replicas < _COSTLY else replicas.duration
        stage = Stage(few, few, duration, _ROUGH_STEPS, _EARLY_SHRINKAGE)
        while few < self.replicas:
            (sums,) = objective.simulate([(objective.free.start, few)], stage)
            if objective.misfit.dishes(sums).all():
                break
            few = min(_GROWTH * few, self.replicas)
            stage = stage._replace(replicas=few, paired=few, duration=replicas.duration)
        return stage

    def stages(self, objective: Objective, rough: Stage, point: Point) -> Stages:
        """`point` is where the rough stage ended."""
        misfit, duration, few = objective.misfit, objective.replicas.duration, rough.replicas
        # A target is worth as many dishes as would give its error.
        is_table = np.array([series.variance is None for series in misfit.series])[misfit.owner]
        data, simulation = (part.diagonal() for part in point.noise)
        with np.errstate(divide="ignore"):
            worth = np.minimum(few * simulation / data, _DISHES_FOR_AN_EXACT_TARGET)
        dishes = np.where(is_table, misfit.dishes(point.sums), worth).max()
        wanted = int(min(self.effort * max(_USUAL, _REPLICAS_FOR_A_DISH * dishes), self.replicas))
        count = max(wanted, _FEWEST, few, _FEWEST_FOR_A_BAND * len(misfit))
        middle, *paired = (max(count // n, few) for n in (_MIDDLE, _MIDDLE_PAIRS, _LAST_PAIRS))
        return Stages(
            rough,
            Stage(middle, paired[0], duration, _MIDDLE_STEPS, _EARLY_SHRINKAGE),
            Stage(count, paired[1], duration, _LAST_STEPS, single_probe=self.replicas < _COSTLY),
        )
