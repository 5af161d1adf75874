"""The energies that best explain the dishes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfasc.comparison.study import compare
from jaxfasc.confidence import Z_95
from jaxfasc.theory import pair_detachment_rate
from jaxfasc.tracks.conditions import LEAVING, Condition, contrasts, field_of, reading_of
from jaxfasc.tracks.energies import Energies
from jaxfasc.tracks.fit_result import TrackFit
from jaxfasc.tracks.following.summary import energy_of
from jaxfasc.tracks.lattice.caveats import caveats
from jaxfasc.tracks.lattice.dish import Dish
from jaxfasc.tracks.lattice.indirect_inference import fit_by_matching
from jaxfasc.tracks.lattice.maximum_likelihood import Fitted, fit_exactly, is_mortal
from jaxfasc.tracks.random_effects import Count
from jaxfasc.tracks.samples import Sample


def fit_by_condition(
    samples: Sequence[Sample],
    dishes: Sequence[Dish],
    types: list[str],
    energies: Energies,
    seed: int,
) -> TrackFit:
    """All the samples together, and with conditions the spread of their own fits."""
    found, rule = fit_dishes(dishes, types, energies, seed), energies.model.rule
    dy = float(np.median([dish.dy for dish in dishes]))
    is_compared = len({sample.condition for sample in samples}) > 1 and found.e_h is not None
    fields = []
    for sample, dish in zip(samples, dishes, strict=True):
        e_h = found.e_h if len(dishes) == 1 else None
        if is_compared:
            e_h = fit_dishes([dish], types, energies, seed).e_h
        readings = {LEAVING.key: reading_of(_as_counts(e_h, rule, dy))}
        fields.append(field_of(sample, readings, {"axons": len(dish.culture.kind)}))
    study = compare(fields, [LEAVING])
    if not is_compared:
        return replace(found, study=replace(study, verdicts=()))

    conditions = []
    for name, own in study.conditions.items():
        rates = (dish.readings[LEAVING.key] for dish in own if dish.readings)
        counts = tuple(Count(each.value * each.weight, each.weight) for each in rates)
        rate = study.mean(name, LEAVING.key)
        e_h = energy_of(rate, rule, dy)
        conditions.append(Condition(name, len(own), rate, rate, e_h, None, None, counts))
    return replace(
        found,
        conditions=tuple(conditions),
        comparisons=contrasts(study, conditions),
        notes=(*study.notes(), *found.notes),
        study=study,
    )


def _as_counts(e_h: Any, rule: str, dy: float) -> list[Count]:
    """The count of detachments that would tell a pair's rate as well as this energy does."""
    if e_h is None or None in e_h:
        return []
    rate, low, high = pair_detachment_rate(e_h, rule, dy=dy)
    events = (2 * Z_95 / np.log(high / low)) ** 2
    return [Count(events, events / rate)]


def fit_dishes(dishes: Sequence[Dish], types: list[str], energies: Energies, seed: int) -> TrackFit:
    hidden_deaths = any(is_mortal(dish) and dish.culture.unfollowed.any() for dish in dishes)
    whole = all(dish.culture.whole for dish in dishes)
    exact = whole and (energies.model.additive or not hidden_deaths)
    if energies.is_matrix and not exact:
        raise ValueError(
            "a matrix needs tracks that show every move on the lattice: free e_h and e_o instead"
        )
    outcome = (fit_exactly if exact else fit_by_matching)(dishes, energies, seed)

    found, count = outcome.estimates, energies.model.types
    named: dict[str, Any] = {"e_h": None, "e_o": None, "matrix": None}
    if energies.is_matrix:
        named["matrix"] = [found[row * count : (row + 1) * count] for row in range(count)]
    else:
        named |= zip(np.array(["e_h", "e_o"])[energies.free[0]].tolist(), found, strict=True)
    notes = [
        *_about_the_fit(outcome),
        *(() if exact else _about_replicas(dishes)),
        *(caveat for dish in dishes for caveat in caveats(dish)),
    ]
    seen = zip(dishes, outcome.cultures, strict=True)
    return TrackFit(
        **named,
        rule=energies.model.rule,
        converged=outcome.converged and all(one.estimate is not None for one in found),
        method=outcome.method,
        moves=outcome.moves,
        types=tuple(types),
        notes=tuple(dict.fromkeys(notes)),
        dishes=tuple(replace(dish, culture=culture) for dish, culture in seen),
    )


def _about_the_fit(outcome: Fitted) -> Iterator[str]:
    if any(None in one for one in outcome.estimates):
        yield (
            "The data do not bound every energy on both sides: too few cones met a shaft, or too "
            "few left one. More or longer tracks would help."
        )
    elif not outcome.converged:
        yield "The search did not settle, so do not rely on the estimate."
    if outcome.misfit:
        yield (
            "The cones do not behave as the model's do at any energy, so the interval is too "
            "narrow. Causes include another rule, and axons or types that the file does not show."
        )
    yield from outcome.notes


def _about_replicas(dishes: Sequence[Dish]) -> Iterator[str]:
    for dish in dishes:
        culture = dish.culture
        if not culture.timed:
            yield (
                "The estimate rests on how the axons are bundled, and assumes that they grew one "
                "after another and that none has died or was left untraced."
            )
            continue
        if culture.stride > 1:
            yield (
                f"Frames are {culture.stride} rows apart, so most moves were not seen, and "
                "treating the frames as moves would bias the energy towards 0. The estimate is "
                "corrected for this by replicas that are seen on the same frames."
            )
        if culture.unfollowed.any() and dish.lifetime is None:
            yield (
                f"The lifetime of axons that left the field is taken from the "
                f"{culture.deaths_seen:,} deaths that were seen; give it if you know it."
                if culture.deaths_seen
                else "No death was seen, so all shafts are taken to stay; else give a lifetime."
            )
