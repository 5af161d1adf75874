"""What was found of one sample of smooth tracks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxfasc.tracks.data import LeftOut
from jaxfasc.tracks.following.drift import Drift
from jaxfasc.tracks.following.events import Stretches
from jaxfasc.tracks.following.outgrowth import Outgrowth
from jaxfasc.tracks.following.paths import Paths
from jaxfasc.tracks.following.sliding import Closeness
from jaxfasc.tracks.following.steps import CONTACT
from jaxfasc.tracks.following.summary import Following
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.levels import Level, Levels, chosen_rows

_GAP = 3  # dx: on a lattice, gaps under 2 dx never part a fascicle and gaps over 4 dx always do
_TOP_SHARE = 0.2  # of the axons, that reach the highest level unless levels are given


@dataclass(frozen=True, eq=False, repr=False)
class SmoothDish:
    """One sample whose tracks lie on no lattice.

    Attributes:
        dx, dy, dt: The steps of the lattice model that stands for it, in µm and seconds.
        blur: The error of a position in µm, as given or roughly found.
        searched: The `paths`, or the part of them that was not too crowded to search.
        following: Of this dish alone. It has a rate if its condition as a whole shows following.
        counts: The µm followed, the joinings and the leavings; None for a still tracing.
        drift: Of the stage, if one is shown. It is removed from the paths.
        contact: The µm within which a cone has met a shaft.
    """

    sample: str | None
    condition: str | None
    dx: float
    dy: float
    dt: float | None
    blur: float
    sources: dict[str, str]
    left_out: tuple[LeftOut, ...]
    paths: Paths
    searched: Paths
    outgrowth: Outgrowth
    closeness: Closeness
    following: Following
    stretches: Stretches | None
    counts: tuple[float, float, float] | None
    drift: Drift | None = None
    contact: float = CONTACT

    @property
    def direction(self) -> float:
        """The mean direction of growth, in degrees from the x axis towards the y axis."""
        return float(np.angle(self.outgrowth.direction, deg=True) % 360)

    @property
    def gap(self) -> float:
        """The widest within a fascicle, in µm."""
        return _GAP * self.dx

    @property
    def heights(self) -> Array:
        """The furthest row that each axon reached."""
        height = self.outgrowth.height(self.paths.place)
        return np.maximum.reduceat(height, self.paths.first) / self.dy

    def levels(self, rows: Levels, types: int) -> tuple[Level, ...]:
        edge = 2 * self.paths.usual_step / self.dy  # near either end, some axons have no point
        highest = max(np.quantile(self.heights, 1 - _TOP_SHARE) - edge, 1)
        rows = chosen_rows(
            rows, self.dy, int(min(edge, highest)), int(highest), int(self.heights.max())
        )
        return tuple(self.outgrowth.level(self.paths, y, self.dy, self.gap, types) for y in rows)

    def as_dict(self) -> dict[str, Any]:
        origin, is_explant = self.outgrowth.origin, self.outgrowth.shape == "explant"
        rim = {"x": origin.real, "y": origin.imag, "radius": self.outgrowth.radius}
        return {
            **{name: getattr(self, name) for name in ("sample", "condition")},
            "axons": len(self.paths.kind),
            "rows": int(self.heights.max()) + 1,
            **{name: getattr(self, name) for name in ("dx", "dy", "dt", "direction", "blur")},
            "geometry": self.outgrowth.shape,
            "explant": rim if is_explant else None,
            "boundary": "free",
            "width": None,
            "timed": self.paths.timed,
            "on_lattice": False,
            "rows_per_frame": max(round(self.paths.frame * self.paths.speed / self.dy), 1),
            "deaths_seen": 0,
            "following": self.following.as_dict(),
            "drift": self.drift and self.drift.as_dict(self.dt is not None),
            "sources": self.sources,
            "left_out": [vars(entry) for entry in self.left_out],
        }

    def __repr__(self) -> str:
        found, origin = self.outgrowth, self.outgrowth.origin
        where = {
            "line": f"from a line {found.extent:,.0f} µm long, towards {self.direction:.0f}°",
            "explant": f"from an explant of radius {found.radius:,.0f} µm at "
            f"({origin.real:z,.0f}, {origin.imag:z,.0f})",
            "scattered": "in all directions, from no one line or rim",
        }[found.shape]
        title = "Culture" if self.sample is None else f"Sample {self.sample}"
        lines = [f"{title}: {len(self.paths.kind):,} axons {where}."]
        if self.sample is not None:
            rate = self.following.detachment_rate
            p = self.following.p
            alone = "no verdict" if p is None else f"by itself p = {p:.2g}"
            lines.append(f"{alone}; rate of leaving {rate}" if self.following.counts else alone)
        return "\n  ".join([*lines, *(f"left out {entry}" for entry in self.left_out)])
