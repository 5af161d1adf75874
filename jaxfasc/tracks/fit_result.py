"""What a fit of tracks gives, by any method, and its report."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from jaxfasc.comparison.study import Study
from jaxfasc.fitting.profile_likelihood import EnergyEstimate
from jaxfasc.tracks.conditions import Condition, Contrast
from jaxfasc.tracks.following.dish import SmoothDish
from jaxfasc.tracks.following.summary import Following
from jaxfasc.tracks.lattice.dish import Dish
from jaxfasc.tracks.matching.matched_model import MatchedModel
from jaxfasc.tracks.matching.report import no_model
from jaxfasc.tracks.methods import methods_of


@dataclass(frozen=True, eq=False, repr=False)
class TrackFit:
    """Energies with 95% intervals. One that was not fitted is None. Print it for a report.

    Attributes:
        matrix: `matrix[cone's type][shaft's type]`, in the order of `types`.
        rule: The move rule, on which every energy depends.
        converged: Whether the search settled and every energy has an estimate.
        method: "following" for smooth tracks. On a lattice "exact likelihood", that "averaged
            over unseen deaths", or "simulated replicas".
        moves: How many were used; with replicas or smooth tracks, each spans a few rows.
        notes: What limits the result.
        dishes: What was found of each sample, which is a whole dish or one field of it.
        following: For smooth tracks: whether cones follow shafts, and their rate of leaving one.
        conditions, comparisons: Each condition by itself, and against the reference. The other
            attributes pool all the dishes.
        simulator: For smooth tracks: the matched model of the first condition, if there is one.
        matched: That of each condition. Each has the `config` of a run, its `bundle_size` beside
            the culture's, and whether it `agrees`. One with a `refusal` predicts nothing.
        study, events, settings: What the tables and the paragraph of `methods` are made from.
    """

    e_h: EnergyEstimate | None
    e_o: EnergyEstimate | None
    matrix: list[list[EnergyEstimate]] | None
    rule: str
    converged: bool
    method: str
    moves: int
    types: tuple[str, ...]
    notes: tuple[str, ...]
    dishes: tuple[Dish | SmoothDish, ...]
    following: Following | None = None
    conditions: tuple[Condition, ...] = ()
    comparisons: tuple[Contrast, ...] = ()
    simulator: MatchedModel | None = None
    matched: tuple[MatchedModel, ...] = ()
    study: Study | None = None
    events: tuple[tuple[Any, ...], ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.matched and self.matched[0].condition == self.dishes[0].condition:
            object.__setattr__(self, "simulator", self.matched[0])

    @property
    def methods(self) -> str:
        """A paragraph for a paper, with the version, the settings and the n at each level."""
        assert self.study
        first = self.dishes[0]
        used = {"cone_reach": 2 * first.dx, "dy": first.dy, "move_rule": self.rule}
        given = {name: value for name, value in self.settings.items() if value is not None}
        return methods_of(self.study, self.method, self.dishes, used | given)

    def as_dict(self) -> dict[str, Any]:
        """Plain values, fit for JSON."""
        energies: dict[str, Any] = {
            name: estimate._asdict()
            for name, estimate in (("e_h", self.e_h), ("e_o", self.e_o))
            if estimate is not None
        }
        for cone, row in enumerate(self.matrix or []):
            energies |= {f"e_{cone}_{shaft}": one._asdict() for shaft, one in enumerate(row)}
        simulators = {each.condition: each.as_dict() for each in self.matched if not each.refusal}
        return energies | {
            **{name: getattr(self, name) for name in ("rule", "converged", "method", "moves")},
            "following": self.following and self.following.as_dict(),
            "conditions": [
                each.as_dict() | {"simulator": simulators.get(each.name)}
                for each in self.conditions
            ],
            "comparisons": [each.as_dict() for each in self.comparisons],
            "simulator": simulators.get(self.dishes[0].condition),
            "types": list(self.types),
            "notes": self._all_notes(),
            "methods": self.methods,
            "dishes": [dish.as_dict() for dish in self.dishes],
        }

    def __repr__(self) -> str:
        lines = [] if self.comparisons else list(_findings(self))
        for each in self.conditions if self.comparisons else ():
            lines.append(f"Condition {each.name}, {each.dishes} dish{'es' * (each.dishes > 1)}:")
            lines += [f"  {line}" for line in _findings(each)]
        for cone, row in zip(self.types, self.matrix or [], strict=False):
            lines += [f"Cone {cone}, shaft {s}: {e}" for s, e in zip(self.types, row, strict=True)]
        return "\n".join(
            [
                *lines,
                *map(str, self.comparisons),
                f"Move rule: {self.rule}. Energies are in units of the effective temperature.",
                f"Method: {self.method}, on {self.moves:,} moves.",
                *map(repr, self.dishes),
                *(repr(each) for each in self.matched if not each.refusal),
                *(f"Note: {note}" for note in self._all_notes()),
            ]
        )

    def _all_notes(self) -> list[str]:
        refusals = [no_model(each.condition, each.refusal) for each in self.matched if each.refusal]
        return [*refusals, *self.notes]


def _findings(found: TrackFit | Condition) -> Iterator[str]:
    if found.following:
        yield from found.following.lines()
    for name, estimate in (("E_h", found.e_h), ("E_o", found.e_o)):
        if estimate is not None:
            yield f"{name}: {estimate}"
