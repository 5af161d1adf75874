"""What a fit minimizes: the χ² of the free energies, known only through simulated replicas."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jaxfasc.domains import Floats
from jaxfasc.fitting.chi_square import SHRINKAGE, Misfit, Noise
from jaxfasc.fitting.free_parameters import HIGHEST, LOWEST, FreeParameters
from jaxfasc.fitting.replicas import ReplicaSimulator
from jaxfasc.gradients.central_differences import Pairs
from jaxfasc.gradients.sums import Sums

_REMEMBERED = 24  # ensembles: enough for a scan of starts and the step that follows it
# A logit's slope is about 1 while an energy acts. It is also small at the rate's peak, which lies
# at a weaker energy than any plateau.
_FLAT_SLOPE = 0.1
_WEAKEST_PLATEAU = 2.0
_AT_THE_END = 0.1  # of the range of energies


class Stage(NamedTuple):
    """The replicas at the centre and in each of a pair, and the ticks that they run.

    `single_probe` is for a model so costly that an end of an interval gets one or two ensembles.
    """

    replicas: int
    paired: int
    duration: int
    most_steps: int
    shrinkage: float = SHRINKAGE
    single_probe: bool = False


class Ensembles(NamedTuple):
    """Replicas at the energies `centre`, and to either of its `sides` as `pairs` says."""

    centre: Floats
    sums: Sums
    pairs: Pairs
    sides: list[Sums]

    def jacobian(self, misfit: Misfit) -> Floats:
        """The slopes of the logits by [band, energy]; 0 for an energy held fixed."""
        logits = np.reshape([misfit.logits(sums) for sums in self.sides], (-1, len(misfit)))
        jacobian = np.zeros((len(misfit), len(self.centre)))
        jacobian[:, self.pairs.varied] = self.pairs.slopes(logits)
        return jacobian

    def logits(self, misfit: Misfit, energies: Floats) -> Floats:
        """To first order, at `energies` near the centre."""
        return misfit.logits(self.sums) + self.jacobian(misfit) @ (energies - self.centre)


class Point(NamedTuple):
    """Where a descent ended.

    Attributes:
        noise, whitening, jacobian: From the ensembles `around` the start of the last step.
        energies, logits: After that step.
        settled: Whether that is a minimum, and not just where the steps ran out.
        steps: The length of the path up to here.
    """

    around: Ensembles
    noise: Noise
    whitening: Floats
    jacobian: Floats
    energies: Floats
    logits: Floats
    settled: bool
    steps: int

    @property
    def sums(self) -> Sums:
        return self.around.sums

    @property
    def on_a_plateau(self) -> bool:
        """Whether some energy is so strong that it has all but stopped acting."""
        is_flat = np.abs(self.jacobian).max(axis=0) < _FLAT_SLOPE
        is_last = (self.energies < LOWEST + _AT_THE_END) | (self.energies > HIGHEST - _AT_THE_END)
        return bool((is_flat & (np.abs(self.energies) > _WEAKEST_PLATEAU) | is_last).any())


@dataclass(eq=False)
class Objective:
    """Attributes:
    scales: For each series, how much more its samples vary than the replicas.
    visited: The energies, logits and number of replicas of each step so far.
    """

    free: FreeParameters
    misfit: Misfit
    replicas: ReplicaSimulator
    report: Callable[[str], None]
    scales: Floats | None = None
    visited: list[tuple[Floats, Floats, int]] = field(default_factory=list)
    _simulated: dict[tuple, Sums] = field(default_factory=dict)

    def simulate(self, requests: list[tuple[Floats, int]], stage: Stage) -> list[Sums]:
        keys = [(tuple(energies), count, stage.duration) for energies, count in requests]
        if new := [key for key in dict.fromkeys(keys) if key not in self._simulated]:
            wanted = [(self.free.adhesion(np.array(key[0])), key[1]) for key in new]
            self._simulated |= zip(new, self.replicas.simulate(wanted, stage.duration), strict=True)
        found = [self._simulated[key] for key in keys]
        self._simulated = dict(list(self._simulated.items())[-_REMEMBERED:])
        return found

    def around(self, centre: Floats, pairs: Pairs, stage: Stage) -> Ensembles:
        requests = [(centre + offset, stage.paired) for offset in pairs.offsets()]
        sums, *sides = self.simulate([(centre, stage.replicas), *requests], stage)
        return Ensembles(centre, sums, pairs, sides)

    def value(self, point: Point) -> float:
        return self.misfit.value(point.logits, point.whitening)

    def fisher(self, point: Point) -> Floats:
        slopes = self.misfit.linearized(point.logits, point.jacobian, point.whitening)[1]
        return slopes.T @ slopes

    @property
    def freedom(self) -> int:
        """The degrees of freedom of the least χ²."""
        return len(self.misfit) - len(self.free.names)
