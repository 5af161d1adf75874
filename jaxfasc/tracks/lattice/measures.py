"""The simulator's measures, applied to dishes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from jaxfasc.measure.bundles import companions
from jaxfasc.model.adhesion import Adhesion
from jaxfasc.model.parameters import Model
from jaxfasc.tracks.energies import energies_to_fit
from jaxfasc.tracks.lattice.caveats import caveats
from jaxfasc.tracks.lattice.dish import Dish
from jaxfasc.tracks.lattice.maximum_likelihood import fit_exactly
from jaxfasc.tracks.lattice.occupancy import NEVER, Culture
from jaxfasc.tracks.levels import Level, Levels, chosen_rows, level_of
from jaxfasc.tracks.measure_result import DishMeasures, TrackMeasures

_EDGES = 4  # a quarter at each end at most is left without a level


def measure_dishes(dishes: Sequence[Dish], types: list[str], levels: Levels) -> TrackMeasures:
    model, measured, notes = Model(types=len(types) or 1), [], []
    for dish in dishes:
        culture = dish.culture
        if culture.unfollowed.any() and (culture.whole or culture.deaths_seen or dish.lifetime):
            (culture,) = fit_exactly([dish], energies_to_fit(model, Adhesion(), None), 0).cultures
        dish = replace(dish, culture=culture)
        notes += [*caveats(dish), *_about_the_measures(culture)]
        counts: list[int | None] = [None] * 3
        if culture.timed:
            counts = [len(points) for points in culture.events()]
        measured.append(DishMeasures(dish, _levels(dish, model.types, levels), *counts))
    return TrackMeasures(tuple(measured), tuple(types), tuple(dict.fromkeys(notes)))


def _levels(dish: Dish, types: int, levels: Levels) -> tuple[Level, ...]:
    culture, top = dish.culture, int(dish.culture.row.max())
    # Near either end, some axons have no point.
    edge = 0 if culture.seen.all() and culture.in_phase else min(2 * culture.stride, top // _EDGES)
    ring = culture.width // 2 if culture.boundary == "periodic" else 0
    site, kind = culture.wrapped(culture.x) // 2, culture.kind[culture.axon]
    site = site if ring else site - site.min()
    alive = (culture.death > culture.last_seen.max())[culture.axon]

    def level(y: int) -> Level:
        there = alive & (culture.row == y)
        counts = np.bincount(site[there], minlength=ring or site.max() + 1)
        near = companions(counts, dish.dx, bool(ring))
        return level_of(y, dish.dy, site[there], kind[there], types, ring).with_bundles(near)

    return tuple(map(level, chosen_rows(levels, dish.dy, edge, top - edge, top)))


def _about_the_measures(culture: Culture) -> Iterator[str]:
    if culture.timed and culture.stride > 1:
        yield (
            f"Frames are {culture.stride} rows apart and the paths between them are interpolated, "
            "so the detachment rate is not that of single moves. To get an energy, fit the tracks."
        )
    if np.any(culture.unfollowed & (culture.death < NEVER)):
        yield (
            "Axons that left the field died unseen. Their deaths are inferred from when later "
            "cones stopped following them, so the measures are uncertain by a few axons."
        )
