"""Which energies a fit may change."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxfasc.domains import Floats
from jaxfasc.limits import fits_in_memory
from jaxfasc.model.adhesion import Adhesion
from jaxfasc.model.parameters import Model

# Beyond these, one shaft already decides a move.
LOWEST = -16.0
HIGHEST = 8.0
_MOST_ENERGIES = 1024  # the matrix of 32 types; each costs two ensembles a step
_BYTES_FOR_AN_ENTRY = 3  # of an energy's mask, with its copies
_ENTRY = re.compile(r"e_(\d+)_(\d+)")
_SPELLINGS = {"eh": "e_h", "eo": "e_o"}
PEAK = 0.5  # about the energy with the highest detachment rate
RUNGS = (-4.0, -2.0, -1.0, -0.4, 0.0, PEAK, 1.2, 2.5, HIGHEST)  # they span where statistics change
_OWN_STARTS = (-3.0, -1.0, 0.0)  # fewer, as each pair is tried
_OTHER_STARTS = (-1.0, -0.1, 0.5)


@dataclass(frozen=True, eq=False)
class FreeParameters:
    """Named groups of entries of the adhesion matrix, each of which shares one free energy.

    Attributes:
        names, entries: The groups, and for each a mask by [cone's type, shaft's type].
        given: The matrix at the start.
        as_matrix: Whether an `Adhesion` needs the matrix, and not just e_h and e_o.
        idle: Names that were asked for, but that act on no axons that are ever born.
    """

    names: tuple[str, ...]
    entries: NDArray[np.bool_]
    given: Floats
    as_matrix: bool
    idle: tuple[str, ...]

    @staticmethod
    def of(model: Model, start: Adhesion, free: str | Iterable[str] | None) -> "FreeParameters":
        own = np.eye(model.types, dtype=bool)
        given = np.where(own, start.e_h, start.e_o) if start.matrix is None else start.matrix
        if free is None:
            free = "e_h" if start.matrix is None else "matrix"
        groups = {name: _entries(name, model.types) for name in _names(free, model.types)}
        if np.sum(list(groups.values()), axis=0).max() > 1:
            raise ValueError(f"free has {', '.join(groups)}, which overlap: name each energy once")
        born = np.asarray(model.frequencies or [1] * model.types) > 0
        idle = tuple(name for name, mask in groups.items() if not mask[np.ix_(born, born)].any())
        names = tuple(name for name in groups if name not in idle)
        if not names:
            raise ValueError(
                f"{', '.join(idle)} cannot be determined, since the types that it acts between "
                "never meet in this model: give two or more types, or fit e_h"
            )
        as_matrix = start.matrix is not None or not set(groups) <= {"e_h", "e_o"}
        entries = np.array([groups[name] for name in names])
        return FreeParameters(names, entries, np.asarray(given, float), as_matrix, idle)

    @property
    def start(self) -> Floats:
        return np.clip([self.given[mask].mean() for mask in self.entries], LOWEST, HIGHEST)

    def adhesion(self, energies: Floats) -> Adhesion:
        matrix = self.given.copy()
        for mask, energy in zip(self.entries, energies, strict=True):
            matrix[mask] = energy
        if self.as_matrix:
            return Adhesion(matrix=matrix)
        return Adhesion(matrix[0, 0], matrix[0, 1] if len(matrix) > 1 else None)

    def other_starts(self) -> list[Floats]:
        """Starts across the range in which the statistics change."""
        own = np.array([mask.diagonal().any() for mask in self.entries])
        if own.all() or not own.any():
            return [np.full(len(own), rung) for rung in RUNGS]
        pairs = itertools.product(_OWN_STARTS, _OTHER_STARTS)
        return [np.where(own, e_h, e_o) for e_h, e_o in pairs]

    def text(self, energies: Floats) -> str:
        return ", ".join(f"{n} = {e:.3f}" for n, e in zip(self.names, energies, strict=True))


def energy_names(free: str | Iterable[str]) -> list[str]:
    """What `free` or `--free` lists, each in its one spelling: "EH, e-o" gives e_h and e_o."""
    is_list = isinstance(free, Iterable) and not isinstance(free, str)
    listed = free if is_list else str(free).split(",")
    names = ("".join(str(name).lower().split()).replace("-", "_") for name in listed)
    return [_SPELLINGS.get(name, name) for name in names if name]


def _names(free: str | Iterable[str], types: int) -> list[str]:
    if not (listed := energy_names(free)):
        raise ValueError("free names no energy: give e_h, or e_h,e_o")
    spelt_out = (entry for name in listed for entry in _members(name, types))
    if len(names := list(itertools.islice(spelt_out, _MOST_ENERGIES + 1))) > _MOST_ENERGIES:
        raise ValueError(
            f"free has more energies than the limit of {_MOST_ENERGIES:,}: fit e_h and e_o, or "
            "name a few entries, such as e_0_1"
        )
    size = _BYTES_FOR_AN_ENTRY * len(names) * types**2
    fits_in_memory(f"fitting {len(names):,} energies of {types:,} types", size, "fit fewer")
    return names


def _members(name: str, types: int) -> Iterable[str]:
    pairs = itertools.product(range(types), repeat=2)
    if name == "matrix":
        return (f"e_{i}_{j}" for i, j in pairs)
    if name == "symmetric":
        return (f"e_{i}_{j}" + f"=e_{j}_{i}" * (i < j) for i, j in pairs if i <= j)
    return [name]


def _entries(name: str, types: int) -> NDArray[np.bool_]:
    if name in ("e_h", "e_o"):
        return np.eye(types, dtype=bool) == (name == "e_h")
    mask = np.zeros((types, types), bool)
    for part in name.split("="):
        entry = _ENTRY.fullmatch(part)
        if not entry:
            raise ValueError(
                f"free has {name!r}: choose from e_h, e_o, matrix, symmetric, an entry such as "
                "e_0_1, or entries that are equal, as in e_0_1=e_1_0"
            )
        if max(int(entry[1]), int(entry[2])) >= types:
            raise ValueError(
                f"free has {part}, but types is {types}: count the types from 0, or raise types"
            )
        mask[int(entry[1]), int(entry[2])] = True
    return mask
