"""A simulated culture as a camera would have seen it."""

import dataclasses
from typing import Any

import jax
import numpy as np

from jaxfasc.model.draws import compiled_newborn, key_words
from jaxfasc.model.energy import Energy, checked_energy, is_built_in
from jaxfasc.model.parameters import Model, checked_ticks, generous
from jaxfasc.model.state import fresh_clock
from jaxfasc.model.turnover import rates_of
from jaxfasc.tracks.data import Tracks
from jaxfasc.tracks.grouped import Array, ranges
from jaxfasc.tracks.lattice.regrow import Cast, regrow, unwrapped

_MOST_CELLS = 100_000_000  # axons × rows, of four bytes each


@dataclasses.dataclass(frozen=True)
class History:
    """Every axon born up to `duration`. `x` is [axon, row], unwrapped, and valid to `last_row`."""

    duration: int
    typed: bool
    birth: Array
    death: Array
    kind: Array
    last_row: Array
    x: Array

    def filmed(self, every: int, dx: float, dy: float, dt: float) -> Tracks:
        """The cones at ticks `every`, 2 × `every`, …"""
        first = -self.birth % every
        count, axon = ranges(0 * first, ((self.last_row - first) // every + 1).clip(0))
        row = first[axon] + every * count
        tick = self.birth[axon] + row
        return self._tracks(axon, row, dx, dy, time=tick * dt, frame=tick // every, time_unit="s")

    def traced(self, dx: float, dy: float) -> Tracks:
        """The axons alive at the end."""
        row, axon = ranges(0 * self.birth, (self.last_row + 1) * (self.death > self.duration))
        return self._tracks(axon, row, dx, dy)

    def _tracks(self, axon: Array, row: Array, dx: float, dy: float, **clock: Any) -> Tracks:
        if not len(axon):
            raise ValueError("no axon would be seen: raise the duration, or take more frames")
        shown, number = np.unique(axon, return_inverse=True)
        return Tracks(
            x=self.x[axon, row] * dx,
            y=row * dy,
            axon=number,
            parent=np.where(np.diff(axon, prepend=-1), -1, np.arange(len(axon)) - 1),
            name=(shown + 1).astype(str),
            axon_type=self.kind[shown].astype(str) if self.typed else None,
            format="simulation",
            length_unit="µm",
            **clock,
        )


def history(model: Model, energy: Energy, key: jax.Array, duration: int) -> History:
    """The realization that `init` with this key and `advance` give."""
    if not is_built_in(energy):
        raise ValueError(
            f"this takes a jaxfasc.Adhesion, with or without a Stiffness, and not a "
            f"{type(energy).__name__}: for other energies, record the paths of jaxfasc.simulate"
        )
    energy = checked_energy(model, energy)
    duration = checked_ticks(model, "a duration", duration, 1)
    most = generous(model.birth_rate * duration)
    if most * min(model.height + 1, duration) > _MOST_CELLS:
        raise ValueError(
            f"about {model.birth_rate * duration:,.0f} axons of {model.height:,} rows are too many "
            "to export: shorten the duration, or lower the height or the number of axons"
        )
    words = key_words(key)
    born = compiled_newborn(
        model, rates_of(model), fresh_clock(model), words, np.arange(most, dtype=np.uint32)
    )
    birth = np.cumsum(np.minimum(np.asarray(born.wait), duration + 1))
    birth = birth[birth <= duration]
    if not len(birth):
        raise ValueError(f"no axon is born in {duration:,} ticks: raise the duration or birth rate")
    lifetime, site, kind = (
        np.asarray(a)[: len(birth)] for a in (born.lifetime, born.site, born.type)
    )
    death = birth + lifetime
    last_row = np.minimum(np.minimum(death - 1, duration) - birth, model.height)
    cast = Cast(*(a[None] for a in (birth, death, 0 * birth, last_row, site, kind)))
    one = jax.tree.map(lambda field: np.asarray(field)[None], energy)
    paths = regrow(model, one, np.asarray(words)[None], cast)[0]
    return History(duration, model.types > 1, birth, death, kind, last_row, unwrapped(model, paths))
