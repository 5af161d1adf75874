"""`fit` and `measure` for smooth tracks: measure first, in µm, and convert to an energy last."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfasc.tracks.calibration import Choices
from jaxfasc.tracks.conditions import Condition, as_reported, contrasts
from jaxfasc.tracks.energies import Energies
from jaxfasc.tracks.fit_result import TrackFit
from jaxfasc.tracks.following import caveats
from jaxfasc.tracks.following.analysis import Analysis, analysed, tested
from jaxfasc.tracks.following.by_dish import by_dish, event_rows, together
from jaxfasc.tracks.following.dish import SmoothDish
from jaxfasc.tracks.following.events import Stretches
from jaxfasc.tracks.following.outgrowth import outgrowth_of
from jaxfasc.tracks.following.paths import blur_of
from jaxfasc.tracks.following.summary import Following, energy_of
from jaxfasc.tracks.levels import Levels
from jaxfasc.tracks.matching.matched_model import matched_model
from jaxfasc.tracks.matching.profile import UnlikeTheLatticeError
from jaxfasc.tracks.matching.report import no_model
from jaxfasc.tracks.measure_result import DishMeasures, TrackMeasures
from jaxfasc.tracks.samples import Sample, blamed_on

_USUAL_DY = 1.0  # µm, as in the paper


def fit_smooth(
    samples: Sequence[Sample],
    types: list[str],
    choices: Choices,
    energies: Energies,
    seed: int,
) -> TrackFit:
    if energies.is_matrix:
        raise ValueError(
            "a matrix needs tracks that show every move on the lattice: free e_h and e_o instead"
        )
    analyses, dishes, notes = _found(samples, types, choices)
    model, dy = energies.model, dishes[0].dy

    def converted(found: Following) -> dict[str, Any]:
        kinds = {"e_h": found.like or found, "e_o": found.unlike or found}
        return {
            name: energy_of(kind.single_shaft_rate, model.rule, dy) if free else None
            for (name, kind), free in zip(kinds.items(), energies.free[0], strict=True)
        }

    study, findings = by_dish(analyses)
    conditions = []
    for name, found in findings.items():
        like = found.like or found
        conditions.append(
            Condition(
                name=name,
                dishes=len(study.conditions[name]),
                detachment_rate=like.detachment_rate,
                single_shaft_rate=like.single_shaft_rate,
                following=found,
                counts=like.counts if like.detachment_rate.high else (),
                **converted(found),
            )
        )
    following, *others = findings.values()
    if others:
        surveys = [survey for analysis in analyses.values() for survey in analysis.surveys]
        following = together(tested(surveys), list(findings.values()))
    named = converted(following)
    notes += caveats.about_energies([each.following for each in conditions], model, dy)

    matched, rules = [], replace(model, boundary=choices.boundary or "free")
    for condition, found in findings.items():
        own = [dish for dish in dishes if (dish.condition or "") == condition]
        try:
            matched.append(matched_model(own, found, rules, seed))
        except UnlikeTheLatticeError as reason:
            notes.append(no_model(condition, str(reason)))
    settled = all(each.runs.converged for each in analyses.values() if each.runs)
    return TrackFit(
        **named,
        matrix=None,
        rule=model.rule,
        converged=settled and all(found.estimate is not None for found in named.values() if found),
        method="following",
        moves=sum(len(dish.paths.place) - len(dish.paths.kind) for dish in dishes),
        types=tuple(types),
        notes=(*study.notes(), *notes, caveats.SYNTHETIC),
        dishes=tuple(dishes),
        following=following,
        conditions=tuple(each for each in conditions if each.name),
        comparisons=contrasts(study, conditions),
        matched=tuple(matched),
        study=as_reported(study, conditions),
        events=tuple(row for each in analyses.values() for row in event_rows(each, types)),
    )


def measure_smooth(
    samples: Sequence[Sample], types: list[str], choices: Choices, levels: Levels
) -> TrackMeasures:
    _, dishes, notes = _found(samples, types, choices)
    measured = []
    for dish in dishes:
        counts: list[Any] = [None] * 3
        if dish.counts:
            counts = [round(count) for count in np.divide(dish.counts, (dish.dy, 1, 1))]
        with blamed_on(dish.sample):
            measured.append(DishMeasures(dish, dish.levels(levels, len(types) or 1), *counts))
    return TrackMeasures(tuple(measured), tuple(types), (*notes, caveats.SYNTHETIC))


def _found(
    samples: Sequence[Sample], types: list[str], choices: Choices
) -> tuple[dict[str | None, Analysis], list[SmoothDish], list[str]]:
    """An analysis for each condition, the dishes in that order, and the notes."""
    if len({sample.stems.timed for sample in samples}) > 1:
        raise ValueError("some samples are films and some still tracings: give them separately")
    analyses = {
        name: analysed([each for each in samples if each.condition == name], bool(types))
        for name in dict.fromkeys(sample.condition for sample in samples)
    }
    dy, source = choices.dy or _USUAL_DY, "given" if choices.dy else "by convention"
    if choices.dt and not choices.dy and all(sample.in_seconds for sample in samples):
        speeds = [survey.paths.speed for each in analyses.values() for survey in each.surveys]
        dy, source = choices.dt * float(np.mean(speeds)), "the speed times dt"
    dishes = [dish for each in analyses.values() for dish in _dishes(each, choices, dy, source)]
    notes = [
        *(note for each in analyses.values() for note in caveats.about_analysis(each)),
        *caveats.about_dishes(dishes),
        *caveats.about_settings(choices),
    ]
    return analyses, dishes, list(dict.fromkeys(notes))


def _dishes(analysis: Analysis, choices: Choices, dy: float, source: str) -> Iterator[SmoothDish]:
    sources = {
        "dx": "given" if choices.dx else "half the cone's reach",
        "dy": source,
        "dt": "dy over the speed",
        "boundary": "not used",
        **{
            name: "found" if getattr(choices, name) is None else "given"
            for name in ("direction", "blur")
        },
    }
    steps, runs = analysis.steps, analysis.runs
    for number, survey in enumerate(analysis.surveys):
        sample, paths = survey.sample, survey.paths
        with blamed_on(sample.name):
            outgrowth = outgrowth_of(paths, choices.direction)
        yield SmoothDish(
            sample=sample.name,
            condition=sample.condition,
            dx=choices.reach / 2,
            dy=dy,
            dt=dy / paths.speed if sample.in_seconds else None,
            blur=blur_of(sample.stems) if choices.blur is None else choices.blur,
            sources=sources,
            left_out=survey.left_out,
            paths=paths,
            searched=survey.searched,
            outgrowth=outgrowth,
            closeness=survey.closeness["all"],
            following=analysis.following(number),
            stretches=Stretches.of(steps, runs, steps.dish == number) if steps and runs else None,
            counts=analysis.counts(number),
            drift=survey.drift,
            contact=analysis.contact,
        )
