"""The energies at which the lattice bundles as much as a culture."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from jaxfasc.tracks.matching.replicas import Arena, GrownReplicas

STRONGEST = -12.0  # beyond a stiffness of 4, a follower then leaves once in thousands of rows
_LADDER = (-1.5, -3.0, -6.0, STRONGEST)  # tried in turn, to bracket the weakest that is enough
_TOLERANCE = 0.03  # of an energy; it moves a bundle size by about 2%
_ROUNDS = 2  # with types, each energy is matched in turn so many times


class Match(NamedTuple):
    e_h: float
    e_o: float
    additive: bool
    replicas: GrownReplicas


def matched(
    arena: Arena, free: Sequence[bool], additive: bool, advance: Callable[[], object]
) -> Match:
    """E_h gives an axon's like companions, and E_o its unlike ones. One that is not `free` is 0."""
    energies, wanted = [0.0, 0.0], np.mean(arena.profile.bundling, axis=-1)

    def shortfall(which: int, energy: float) -> float:
        advance()
        energies[which] = energy
        grown = arena.grown(energies[0], energies[1], additive)
        return float(wanted[which] - np.nanmean(grown.bundling[which]))

    for _ in range(_ROUNDS if all(free) else 1):
        for which in np.flatnonzero(free).tolist():
            energies[which] = round(_weakest_enough(functools.partial(shortfall, which)), 2)
    e_h, e_o = energies
    return Match(e_h, e_o, additive, arena.grown(e_h, e_o, additive))


def _weakest_enough(shortfall: Callable[[float], float]) -> float:
    shortfall, weaker = functools.cache(shortfall), 0.0
    for stronger in _LADDER:
        if shortfall(stronger) <= 0:
            if shortfall(weaker) <= 0:
                return weaker
            return float(optimize.brentq(shortfall, stronger, weaker, xtol=_TOLERANCE))
        weaker = stronger
    return STRONGEST
