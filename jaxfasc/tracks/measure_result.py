"""The fascicles of each dish, level by level, and their report."""

from dataclasses import asdict, dataclass
from typing import Any

from jaxfasc.tracks.following.dish import SmoothDish
from jaxfasc.tracks.lattice.dish import Dish
from jaxfasc.tracks.levels import Level

_HEADINGS = (
    "row",
    "y (µm)",
    "axons",
    "bundle size",
    "by chance",
    "fascicles",
    "mean size",
    "purity",
)
_COLUMNS = "{:>8}{:>9}{:>8}{:>13}{:>11}{:>11}{:>11}{:>8}"


@dataclass(frozen=True, eq=False, repr=False)
class DishMeasures:
    """The counts are None for a still tracing. On smooth tracks a move is `dy` µm of growth."""

    dish: Dish | SmoothDish
    levels: tuple[Level, ...]
    attached_moves: int | None
    attachments: int | None
    detachments: int | None

    @property
    def detachment_rate(self) -> float | None:
        return (self.detachments or 0) / self.attached_moves if self.attached_moves else None

    def as_dict(self) -> dict[str, Any]:
        counts = ("attached_moves", "attachments", "detachments", "detachment_rate")
        return (
            self.dish.as_dict()
            | {name: getattr(self, name) for name in counts}
            | {"levels": [asdict(level) for level in self.levels]}
        )

    def __repr__(self) -> str:
        lines = [repr(self.dish)]
        if isinstance(self.dish, SmoothDish):
            lines += self.dish.following.lines()
            lines.append(
                f"By distance y from the starts. A fascicle has gaps up to {self.dish.gap:g} µm, "
                "so its size grows with density alone."
            )
        lines.append(_COLUMNS.format(*_HEADINGS))
        lines += [_COLUMNS.format(*_cells(level)) for level in self.levels]
        if self.attached_moves is not None and isinstance(self.dish, Dish):
            lines.append(
                f"{self.attachments:,} attachments, and {self.detachments:,} detachments in "
                f"{self.attached_moves:,} attached moves"
                + (f" ({self.detachment_rate:.3g} a move)." if self.attached_moves else ".")
            )
        return "\n".join(lines)


@dataclass(frozen=True, eq=False, repr=False)
class TrackMeasures:
    """Measures of each sample, and what limits them. Print it for a report.

    Attributes:
        dishes: For each sample, its `levels` with their `bundle_size`, fascicle size and purity,
            and its `attached_moves`, `attachments`, `detachments` and `detachment_rate`. These
            four are None for a still tracing.
        types: The axons' labels.
        notes: What limits the result.
    """

    dishes: tuple[DishMeasures, ...]
    types: tuple[str, ...]
    notes: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        """Plain values, fit for JSON."""
        dishes = [dish.as_dict() for dish in self.dishes]
        return {"types": list(self.types), "notes": list(self.notes), "dishes": dishes}

    def __repr__(self) -> str:
        return "\n".join([*map(repr, self.dishes), *(f"Note: {note}" for note in self.notes)])


def _cells(level: Level) -> list[object]:
    def shown(value: float | None, before: str = "") -> str:
        return "none" if value is None else f"{before}{value:.2f}"

    return [
        level.y,
        f"{level.y_um:.0f}",
        level.axons,
        shown(level.bundle_size),
        shown(level.chance_error, "1 ± "),
        level.fascicles,
        shown(level.fascicle_size),
        shown(level.purity),
    ]
