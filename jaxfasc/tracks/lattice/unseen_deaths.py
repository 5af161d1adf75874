"""Deaths that no track shows, inferred from when later cones stop heeding a shaft."""

from dataclasses import replace

import numpy as np

from jaxfasc.tracks.energies import Energies
from jaxfasc.tracks.grouped import Array, ranges
from jaxfasc.tracks.lattice.likelihood import log_probability
from jaxfasc.tracks.lattice.occupancy import NEVER, Culture
from jaxfasc.tracks.lattice.sensing import excess_of, sensed_x

_DECISIVE = 8.0  # in log-likelihood: odds of 3,000, since every axon is tried
_JEFFREYS = 0.5  # deaths that Jeffreys' prior for a rate adds


class Fates:
    """A dish's moves, with a Gibbs sampler for the deaths of its unfollowed axons.

    Attributes:
        cone, excess: Each move's type, and its excess under the current deaths.
        death: Each axon's current death.
        end: The last tick in use, which is early if the whole dish would take too long.
    """

    def __init__(
        self,
        culture: Culture,
        moves: Array,
        energies: Energies,
        lifetime: float | None,
        most_encounters: float,
    ) -> None:
        self._culture, self._energies, self._lifetime = culture, energies, lifetime
        moves = moves[np.argsort(culture.tick[moves], kind="stable")]
        census = culture.census(culture.unfollowed[culture.axon])
        sides = [census.earlier(moves, x) for x in sensed_x(culture, moves, energies.model)]
        used = np.searchsorted(np.cumsum(sides[0][1] + sides[1][1]), most_encounters, "right")
        self.end = int(culture.tick[moves[used]] if used < len(moves) else culture.tick.max())
        moves = moves[:used]
        self.cone = culture.kind[culture.axon[moves]]
        self.excess = excess_of(culture, moves, energies)
        self.death = culture.death.copy()

        found = [ranges(start[:used], count[:used]) for start, count in sides]
        shaft = culture.axon[census.points[np.concatenate([where for where, _ in found])]]
        move = np.concatenate([which for _, which in found])
        sign = np.repeat(np.array([1, -1], np.int8), [len(which) for _, which in found])
        order = np.flatnonzero(culture.tick[moves[move]] > culture.last_seen[shaft])
        order = order[np.argsort(shaft[order] * (used + 1) + move[order])]
        self._move, self._sign, shaft = move[order], sign[order], shaft[order]
        self._tick = culture.tick[moves[self._move]]
        self._column = energies.column(self.cone[self._move], culture.kind[shaft])
        self._bounds = np.searchsorted(shaft, np.arange(len(culture.kind) + 1))
        self._unknown = np.flatnonzero(culture.unfollowed & (culture.last_seen < self.end)).tolist()

    def any_evident(self, values: Array) -> bool:
        """Whether the moves are far likelier if some one shaft is gone from some time on."""
        uphill, pull = self._costs(values)
        gains = (self._gains(axon, uphill, pull)[0] for axon in self._unknown)
        return any(gain.max() - gain[-1] > _DECISIVE for gain in gains)

    def resample(self, values: Array, random: np.random.Generator) -> None:
        """Draws the death rate, and then each death given all the others."""
        culture, (uphill, pull) = self._culture, self._costs(values)
        born = culture.tick[culture.first]
        gone = np.minimum(np.where(culture.unfollowed, self.death, culture.last_seen + 1), self.end)
        rate = random.gamma(np.sum(self.death <= self.end) + _JEFFREYS) / np.sum(
            (gone - born).clip(0)
        )
        rate = 1 / self._lifetime if self._lifetime else rate
        for axon in self._unknown:
            gain, span, alive = self._gains(axon, uphill, pull)
            # Death falls before the first encounter, between two, or after the last.
            age = np.append(0, self._tick[span] - culture.last_seen[axon])
            gap = np.append(np.diff(age), np.inf)
            chance = -np.expm1(-rate * gap)
            with np.errstate(divide="ignore"):
                weight = gain - rate * age + np.log(chance)
            weight = np.cumsum(np.exp(weight - weight.max()))
            sensed = int(np.searchsorted(weight, random.random() * weight[-1], "right"))
            wait = min(-np.log1p(-random.random() * chance[sensed]) / rate, NEVER)
            self.death[axon] = culture.last_seen[axon] + age[sensed] + min(wait + 1, gap[sensed])
            changed = slice(span.start + min(alive, sensed), span.start + max(alive, sensed))
            change = 1 if sensed > alive else -1
            self.excess[self._move[changed], self._column[changed]] += change * self._sign[changed]
            uphill[self._move[changed]] += change * pull[changed]

    def culture(self) -> Culture:
        return replace(self._culture, death=self.death.copy())

    def _costs(self, values: Array) -> tuple[Array, Array]:
        """What each move climbs, and what the shaft of each encounter adds to that."""
        rows = self._energies.row(self.cone)
        pull = self._sign * values[rows[self._move], self._column]
        return np.einsum("me,me->m", self.excess, values[rows]), pull

    def _gains(self, axon: int, uphill: Array, pull: Array) -> tuple[Array, slice, int]:
        """The log-likelihood if the axon is there for its first 0, 1, … encounters."""
        law, span = (
            log_probability(self._energies.model.rule),
            slice(*self._bounds[axon : axon + 2]),
        )
        alive = int(np.searchsorted(self._tick[span], self.death[axon]))
        without = uphill[self._move[span]]
        without[:alive] -= pull[span][:alive]
        return np.append(0, np.cumsum(law(without + pull[span]) - law(without))), span, alive
