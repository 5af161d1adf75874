"""What a condition's dishes show along their length, on average: the data that are matched."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxfasc.measure.bundles import Companions
from jaxfasc.tracks.following.dish import SmoothDish
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.matching.wander import Wander, courses_of, matched_wander

SHARES = np.arange(1, 9) / 8  # of the height: the levels
_ARRIVING = 2 / 3  # of the axons, that cross every level
_FEWEST_AXONS = 10  # on a level; fewer have hardly any pairs
_SHORTEST = 80.0  # µm: over less, cones have not met
_NARROWEST = 100.0  # µm of starts: chance is taken up to 48 µm to each side
_MOST_TYPES = 16  # of more, too few axons are alike to match two energies
_MOST_MISFIT = 1.5  # a factor in the cones' sideways spread
_SENSED = 3  # steps to the side, at which a lattice's cone feels a shaft
_COARSEST = 2.0  # µm of dx: a coarser lattice could not tell what is within 6 µm
_MOST_ROWS = 500  # that are matched, to bound the time; bundles have formed by then
_NOTABLE_WIDENING = 1.2  # a factor in the room at the top, over that at the starts
ROOM_AT = 0.25  # of the height: bundles form early, so the width there stands for a widening one


class UnlikeTheLatticeError(ValueError):
    """Its text is the reason why no model stands for a culture."""


class Bundling(NamedTuple):
    """The companions of an axon beyond chance, of its own type and of others, as [..., level]."""

    like: Array
    unlike: Array

    @property
    def size(self) -> Array:
        return 1 + self.like + self.unlike

    @staticmethod
    def of(among: Callable[[int | None], Companions], types: int) -> "Bundling":
        """`among(type)` measures the axons of one type, and `among(None)` all."""
        everyone = among(None)
        kinds = map(among, range(types)) if types > 1 else [everyone]
        like = sum(np.nan_to_num(k.axons * (k.bundle_size - 1)) for k in kinds) / everyone.axons
        return Bundling(like, everyone.bundle_size - 1 - like)


@dataclass(frozen=True, eq=False)
class Profile:
    """Attributes:
    dishes, typical: Those that the lattice can stand for, and the one nearest to their density.
    dx, wander: The lattice's steps.
    rows, axons: The levels, and the mean number of axons that cross each.
    width: The room that they have in µm, at the dishes' mean density.
    fanning: By which that room grows, in µm for each µm across and each µm along.
    """

    dishes: tuple[SmoothDish, ...]
    typical: SmoothDish
    dx: float
    wander: Wander
    rows: Array
    axons: Array
    width: float
    fanning: float
    bundling: Bundling

    @property
    def dy(self) -> float:
        return self.wander.dy

    @property
    def height(self) -> float:
        return float(self.rows[-1] * self.dy)

    @property
    def widens(self) -> bool:
        return 1 + self.fanning * self.height > _NOTABLE_WIDENING

    def width_for(self, height: float) -> float:
        """The µm that stand for the same starts, if the axons grow so many µm."""
        if not self.widens:
            return self.width
        at_start = self.width / (1 + ROOM_AT * self.fanning * self.height)
        return at_start * (1 + ROOM_AT * self.fanning * height)

    @property
    def detour(self) -> float:
        """The µm that a cone grows for each µm that it advances."""
        grown = sum(dish.paths.arc[-1] for dish in self.dishes)
        return float(grown / sum(_advance(dish) for dish in self.dishes))

    @property
    def dt(self) -> float | None:
        """The seconds in which a cone advances by a row, if the tracks' clock has a unit."""
        paces = [dish.dt / dish.dy for dish in self.dishes if dish.dt]
        return float(f"{np.mean(paces) * self.detour * self.dy:.3g}") if paces else None


def profile_of(dishes: Sequence[SmoothDish], types: int) -> Profile:
    """Of those dishes that the lattice can stand for."""
    if types > _MOST_TYPES:
        raise UnlikeTheLatticeError(f"the axons have more than {_MOST_TYPES} types")
    reasons = [_unlike_the_lattice(dish) for dish in dishes]
    if all(reasons):
        raise UnlikeTheLatticeError(reasons[0])
    dishes = [dish for dish, reason in zip(dishes, reasons, strict=True) if not reason]
    top = min(map(_top, dishes))
    dx = round(min(dishes[0].contact / _SENSED, _COARSEST), 2)
    courses = [courses_of(dish, top) for dish in dishes]
    wander = matched_wander(courses, dx)
    if wander.misfit > _MOST_MISFIT:
        raise UnlikeTheLatticeError("its cones do not wander sideways as a persistent walk does")
    wander = wander._replace(dy=float(f"{wander.dy:.3g}"))
    top = min(top, _MOST_ROWS * wander.dy)
    rows = np.round(SHARES * int(top / wander.dy)).astype(int)
    if rows[-1] < len(rows):
        raise UnlikeTheLatticeError("its cones are too straight to meet within their length")
    found = np.array([[_level(dish, y, types) for y in rows * wander.dy] for dish in dishes])
    axons, like, unlike = found.transpose(2, 0, 1)
    fanning = np.array([course.fanning for course in courses])
    widths = [_room_at_the_starts(dish) for dish in dishes] * (1 + ROOM_AT * top * fanning)
    if not np.isfinite(found).all() or widths.min() < _NARROWEST:
        raise UnlikeTheLatticeError("its axons draw together into too narrow a tract")
    density = axons.mean(axis=1) / widths
    return Profile(
        dishes=tuple(dishes),
        typical=dishes[np.abs(density - density.mean()).argmin()],
        dx=dx,
        wander=wander,
        rows=rows,
        axons=axons.mean(axis=0),
        width=float(axons.mean() / density.mean()),
        fanning=float(fanning.mean()),
        bundling=Bundling(like.mean(axis=0), unlike.mean(axis=0)),
    )


def _room_at_the_starts(dish: SmoothDish) -> float:
    """In µm. The outermost starts of a line fall short of its ends by one spacing each."""
    start, axons = dish.outgrowth, len(dish.paths.first)
    return 2 * np.pi * start.radius if start.is_ring else start.extent * (axons + 1) / (axons - 1)


def _advance(dish: SmoothDish) -> float:
    height = dish.outgrowth.height(dish.paths.place)
    return float(np.sum(height[dish.paths.last] - height[dish.paths.first]))


def _unlike_the_lattice(dish: SmoothDish) -> str | None:
    start = dish.outgrowth
    if start.shape == "scattered":
        return "its axons grow from no one line or rim"
    if start.extent < _NARROWEST:
        return f"its starts span under {_NARROWEST:g} µm, too little to tell bundles from chance"
    if (top := _top(dish)) < _SHORTEST:
        return f"too few of its axons grow {_SHORTEST:g} µm from their line or rim"
    axons = [len(start.crossings(dish.paths, y)[0]) for y in top * SHARES]
    if min(axons) < _FEWEST_AXONS:
        return f"fewer than {_FEWEST_AXONS} axons cross each level"
    if axons[0] < _ARRIVING * max(axons):
        return "many of its axons start inside the field, and the model's all start on one line"
    return None


def _top(dish: SmoothDish) -> float:
    """The furthest µm at which most of the axons cross."""
    paths = dish.paths
    height = dish.outgrowth.height(paths.place)
    begins, ends = np.sort(height[paths.first]), np.sort(np.maximum.reduceat(height, paths.first))
    crossing = np.searchsorted(begins, ends) - np.searchsorted(ends, ends)
    # Where the field ends, the last point of a track lies up to a step short of it.
    return float(ends[crossing >= _ARRIVING * crossing.max()].max() - paths.usual_step)


def _level(dish: SmoothDish, y: float, types: int) -> tuple[int, Array, Array]:
    axon, place = dish.outgrowth.crossings(dish.paths, y)

    def among(kind: int | None) -> Companions:
        chosen = place if kind is None else place[dish.paths.kind[axon] == kind]
        return dish.outgrowth.companions(chosen, y)

    return len(axon), *Bundling.of(among, types)
