"""Which energies a fit of tracks is asked for, by any method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxfasc.model.adhesion import Adhesion, checked_adhesion
from jaxfasc.model.parameters import Model
from jaxfasc.tracks.grouped import Array


@dataclass(frozen=True)
class Energies:
    """The energies as a table: one row of (e_h, e_o), or a matrix with a row for each type."""

    model: Model
    is_matrix: bool
    values: Array
    free: Array

    def row(self, cone: Array) -> Array:
        return cone if self.is_matrix else np.zeros_like(cone)

    def column(self, cone: Array, shaft: Array) -> Array:
        return shaft if self.is_matrix else (cone != shaft).astype(int)


def energies_to_fit(model: Model, adhesion: Adhesion, free: Sequence[str] | None) -> Energies:
    if model.rule == "zero-temperature":
        raise ValueError(
            "the zero-temperature rule has no energy to fit: use metropolis or heat-bath"
        )
    if free is None:
        free = ["matrix"] if adhesion.matrix is not None else ["e_h", "e_o"][: model.types]
    names = set(free)
    if not names or not (names <= {"e_h", "e_o"} or names == {"matrix"}):
        raise ValueError(f"free is {', '.join(free)!r}: give e_h, e_o, both, or else matrix")
    if model.types == 1 and names != {"e_h"}:
        raise ValueError(
            f"{max(names)} needs axons of several types: label them in a column called type, or "
            "free only e_h"
        )
    if names == {"matrix"}:
        if not model.additive:
            raise ValueError("a matrix can be fitted only if shafts are additive: free e_h and e_o")
        shape = (model.types, model.types)
        return Energies(model, True, np.zeros(shape), np.ones(shape, bool))
    if adhesion.matrix is not None:
        raise ValueError("a matrix has no e_h or e_o: free the matrix, or leave it out")
    checked_adhesion(model, adhesion)
    values = np.array([[adhesion.e_h, adhesion.e_o]], float)
    return Energies(model, False, values, np.array([["e_h" in names, "e_o" in names]]))
