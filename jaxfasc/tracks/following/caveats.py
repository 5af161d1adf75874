"""What a user must know before trusting a number from smooth tracks."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxfasc.model.parameters import Model
from jaxfasc.theory import pair_detachment_rate
from jaxfasc.tracks.calibration import Choices
from jaxfasc.tracks.following.analysis import Analysis
from jaxfasc.tracks.following.dish import SmoothDish
from jaxfasc.tracks.following.summary import Following
from jaxfasc.tracks.following.survey import SHARED
from jaxfasc.tracks.samples import about_starts

SYNTHETIC = "The method is validated on synthetic cultures only."
_SHORTEST_RUN = 1.5  # steps; shorter runs are mostly missed
_FEW_TRACKS = 15  # below which even strong following is often missed


def about_energies(findings: Sequence[Following | None], model: Model, dy: float) -> Iterator[str]:
    kinds = [kind for each in findings if each for kind in (each, each.like, each.unlike) if kind]
    if not (rates := [high for kind in kinds if (high := kind.detachment_rate.high)]):
        return
    yield (
        f"An energy is that at which two axons of the lattice model part as often per µm. Unlike "
        f"the rate it rests on conventions: dy = {dy:.3g} µm, and the {model.rule} rule. Doubling "
        "dy adds about 0.7 to it."
    )
    if max(rates) > pair_detachment_rate(0.0, model.rule, dy=dy):
        yield (
            f"On rows of {dy:.3g} µm even axons that ignore each other part about as seldom as "
            "these, so the energy may be 0, positive or missing although cones follow shafts: "
            "give a smaller dy, or quote the rate."
        )
    if model.reach != 1:
        yield f"The energies are those of the model with reach 1, and not {model.reach}."


def about_settings(choices: Choices) -> Iterator[str]:
    lifetime = choices.lifetime or choices.lifetime_seconds
    given = {"width": choices.width, "lifetime": lifetime}
    if unused := [name for name, value in given.items() if value]:
        yield f"The tracks lie on no lattice, so they have no use for {', '.join(unused)}."


def about_analysis(analysis: Analysis) -> Iterator[str]:
    found, surveys = analysis.following(), analysis.surveys
    if found.detected:
        yield "Axons that share a groove or a tract look as if they adhered: check the substrate."
    elif not found.withheld:
        few = sum(len(survey.paths.kind) for survey in surveys) < _FEW_TRACKS
        yield (
            "That no following is detected does not show that there is none: "
            + ("these are too few axons to tell." if few else "rare or short runs can be missed.")
        )
    if not all(survey.paths.timed for survey in surveys):
        yield (
            "A still tracing has no order in time. It shows whether axons run together and how "
            "they are bundled, but not which followed which, so it gives no rate of leaving, "
            "chance of joining or energy. For those, track the cones in a film."
        )
    for survey in surveys:
        if (share := len(survey.searched.place) / len(survey.paths.place)) < 1:
            yield f"The field grows too crowded to search, so only its first {share:.0%} was used."
        name = "" if survey.sample.name is None else f" in sample {survey.sample.name}"
        if survey.withheld:
            yield f"There is no verdict and no rate{name}, since {survey.withheld}."
        if survey.drift:
            drift = survey.drift.as_dict(survey.sample.in_seconds)
            yield (
                f"The stage drifts steadily{name}, by about {drift['speed']:.2g} {drift['unit']} "
                f"(x {drift['x']:z.2g}, y {drift['y']:z.2g}). That was fitted and removed, and the "
                "test allows for the search."
            )
        if any(entry.why == SHARED for entry in survey.left_out):
            yield (
                f"Two tracks share a cone over some stretches{name}. Each such stretch is left out "
                "of one of them, since it would pass for following: check the tracker's links."
            )
    if analysis.runs and not analysis.runs.converged:
        yield "The search did not settle, so do not rely on the rate."
    step = max(survey.paths.usual_step for survey in surveys)
    if analysis.runs and found.detachment_rate.high is None:
        yield (
            "Cones keep near shafts, but too few runs along one span several points to give a "
            "rate. Track more axons, or take frames more often."
        )
    if (found.detachment_rate.estimate or 0) * step * _SHORTEST_RUN > 1:
        yield (
            f"Runs are hardly longer than the {step:.0f} µm between the points used, so most are "
            "missed and the rate is rough."
        )


def about_dishes(dishes: Sequence[SmoothDish]) -> Iterator[str]:
    for dish in dishes:
        paths = dish.paths
        if dish.outgrowth.shape == "scattered":
            yield "The axons grow from no one line or rim, so their levels mean little."
        else:
            at_once = paths.timed * np.mean(paths.clock[paths.first] <= paths.frame)
            yield from about_starts(dish.outgrowth.begun_inside(paths), at_once)
