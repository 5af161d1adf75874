"""A dish grown again at other energies, and seen on the same frames as the real one."""

import dataclasses
import math

import jax
import numpy as np

from jaxfasc.model.adhesion import Adhesion
from jaxfasc.model.parameters import Model
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.lattice.occupancy import NEVER, Culture
from jaxfasc.tracks.lattice.regrow import Cast, regrow, unwrapped

_AGE_DOUBT = 3  # rows of length within which a still tracing does not say which axon is older
_WALL_MARGIN = 8  # in x, so that no cone senses across the period
_FREE_MARGIN = 16  # the same where cones may stray
_STRAYING = 6  # standard deviations of a free walk


class Replicas:
    """Keeps each axon's start, birth, type and seen death. Draws its moves and an unseen death.

    Attributes:
        birth: The tick at which each axon would have been on row 0.
        lifetime: The mean lifetime, as given or as the seen deaths suggest.
        period: A range of x in which the replicas can be taken to repeat.
    """

    def __init__(self, culture: Culture, model: Model, lifetime: float | None) -> None:
        self._culture, self._given_lifetime = culture, lifetime
        lag = np.bincount(culture.axon, culture.tick - culture.row) / np.bincount(culture.axon)
        self.birth = np.round(lag).astype(np.int64)
        deaths = culture.deaths_seen
        self.lifetime = lifetime or (culture.exposure / deaths if deaths else math.inf)
        self.period = period_of(culture)
        walled = culture.boundary == "channel"
        self._model = dataclasses.replace(
            model,
            width=culture.width if walled else self.period,
            boundary="channel" if walled else "periodic",
        )

    def positions(self, energies: Array, random: np.random.Generator) -> Array:
        """[replica, seen point] for `energies` as [replica, (e_h, e_o)]."""
        culture, count = self._culture, len(energies)
        first_row, last_row = culture.row[culture.first], culture.row[culture.last]
        birth = np.broadcast_to(self.birth, (count, len(self.birth)))
        if not culture.timed:  # any order that keeps the longer axons older
            age = last_row + random.normal(0, _AGE_DOUBT, birth.shape)
            birth = np.argsort(np.argsort(-age, axis=1), axis=1)
        death = np.maximum(self._deaths(count, random), birth + last_row + 1)

        # Where the data have no lattice, each replica gets one in a phase of its own.
        phase = random.uniform(0, 2, (count, 1)) * (not culture.in_phase)
        start = np.round((culture.position[culture.first] - phase - first_row % 2) / 2)
        sites = self._model.sites
        start = start % sites if self._model.periodic else start.clip(0, sites - 1)
        # A cone grows on, unseen, until the frame after its last.
        cast = Cast(birth, death, first_row, last_row + culture.stride - 1, start, culture.kind)
        order = np.argsort(birth, axis=1, kind="stable")
        cast = Cast(*(np.take_along_axis(np.broadcast_to(a, birth.shape), order, 1) for a in cast))

        adhesion = jax.tree.map(np.float32, Adhesion(*energies.T))
        keys = random.integers(0, 2**32, (count, 2), np.uint32)
        x = unwrapped(self._model, regrow(self._model, adhesion, keys, cast))
        slot = np.argsort(order, axis=1)[:, culture.axon[culture.seen]]
        seen = x[np.arange(count)[:, None], slot, culture.row[culture.seen]]
        return seen if culture.in_phase else seen + random.normal(phase, culture.blur, seen.shape)

    def _deaths(self, count: int, random: np.random.Generator) -> Array:
        culture = self._culture
        if math.isinf(self.lifetime) or not culture.timed:
            return culture.death
        lifetime = np.full((count, 1), self.lifetime)
        if not self._given_lifetime:  # so that the doubt about it widens the interval
            lifetime = culture.exposure / random.gamma(culture.deaths_seen, size=(count, 1))
        rest = np.minimum(random.exponential(lifetime, (count, len(self.birth))), NEVER)
        unseen = culture.last_seen + 1 + rest.astype(np.int64)
        return np.where(culture.unfollowed, unseen, culture.death)


def period_of(culture: Culture) -> int:
    if culture.boundary == "periodic":
        return culture.width
    free = _STRAYING * math.sqrt(culture.row.max()) + _FREE_MARGIN
    margin = _WALL_MARGIN if culture.boundary == "channel" else free
    return 2 ** math.ceil(math.log2(np.ptp(culture.x) + margin))
