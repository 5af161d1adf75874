"""What can and cannot be concluded from a fit, in plain words."""

import numpy as np
from scipy import special

from jaxfasc.fitting.free_parameters import HIGHEST, LOWEST
from jaxfasc.fitting.goodness_of_fit import NAMES, Spread
from jaxfasc.fitting.objective import Objective, Point
from jaxfasc.fitting.profile_likelihood import EnergyEstimate
from jaxfasc.fitting.result import symbol
from jaxfasc.fitting.shares import RECIPROCALS
from jaxfasc.io.settings import Experiment
from jaxfasc.io.units import Units

NOT_CONVERGED = (
    "The fit has NOT converged: the value is only where the descent stopped. Try another start, "
    "fewer free energies, or more effort."
)
INADEQUATE = (
    "The model fails a check, so the estimate may be off by more than its interval. See whether "
    "the settings and the move rule are those of the experiment."
)
# When a note is worth its reader's time.
_WIDE_SPREAD = 2  # the samples' variance over the replicas': the interval is 40% wider
_SEVERAL_DISHES = 2.5  # in one sample; dishes of one experiment differ by less
_NOISY_SIMULATION = 0.3  # of the variance: the interval is 20% wider


def too_few(objective: Objective) -> str:
    count, names = len(objective.misfit), " and ".join(map(symbol, objective.free.names))
    return (
        f"These data cannot determine {names}: they give {count} independent "
        f"number{'s' * (count > 1)} for {len(objective.free.names)} energies. Fit fewer energies, "
        "or add another kind of table, such as purities."
    )


def unreachable(objective: Objective, point: Point) -> str:
    misfit = objective.misfit
    residuals = misfit.residuals(point.logits)[0] / np.sqrt(np.add(*point.noise).diagonal())
    band = int(np.abs(residuals).argmax())
    name = misfit.series[misfit.owner[band]].name
    values = np.array(
        [misfit.events[band] / misfit.exposure[band], special.expit(point.logits[band])]
    )
    seen, nearest = 1 / values if name in RECIPROCALS else values
    return (
        f"No energy reaches the data: their {name.replace('_', ' ')} is {seen:.3g}, and the model "
        f"comes no closer than {nearest:.3g}, at {objective.free.text(point.energies)}. Check the "
        "experiment's settings and the units."
    )


def on_the_samples(objective: Objective, point: Point, spreads: list[Spread]) -> list[str]:
    notes, misfit = [], objective.misfit
    dishes = misfit.dishes(point.sums)
    for number, (series, spread) in enumerate(zip(misfit.series, spreads, strict=True)):
        name, samples = NAMES[series.name], np.count_nonzero(series.exposure.any(axis=1))
        if spread.ratio > _WIDE_SPREAD:
            notes.append(
                f"The samples' {name} have {spread.ratio:.1f} times the variance of simulated "
                "ones, and the interval is widened for that."
            )
        each = dishes[misfit.owner == number].max() / (samples * series.pooled)
        if series.samples_known and series.name != "purity" and each > _SEVERAL_DISHES:
            notes.append(
                f"A sample's {name} come from {each:.1f} times as many axons or moves as a "
                "simulated dish has. Unless it pools several dishes, the settings are not those "
                "of the experiment."
            )
    return notes


def on_the_estimates(
    objective: Objective, point: Point, estimates: list[EnergyEstimate]
) -> tuple[str, list[str]]:
    """The status, and what to say about it."""
    notes, status = [], "converged"
    first = objective.misfit.series[0]
    if first.name == "detachment_rate" and not first.events.any():
        notes.append("No detachment was seen, so the data give at most a one-sided bound.")
    for name, (value, low, high) in zip(map(symbol, objective.free.names), estimates, strict=True):
        if low is None and high is None:
            status = "undetermined"
            notes.append(
                f"These data cannot determine {name}: values from {LOWEST:g} to {HIGHEST:g} fit "
                "them. Add data, or another kind of table."
            )
        elif low is None or high is None:
            status = "bounded" if value is None and status == "converged" else status
            side, force = ("lower", "adhesion") if low is None else ("upper", "repulsion")
            notes.append(f"{name} has no {side} bound: any stronger {force} fits these data too.")
    are_tables = all(series.variance is None for series in objective.misfit.series)
    if are_tables and point.noise.simulated_share > _NOISY_SIMULATION:
        notes.append(
            f"The simulation makes {point.noise.simulated_share:.0%} of the variance. A higher "
            "effort would narrow the interval."
        )
    return status, notes


def two_solutions(objective: Objective, point: Point, second: Point) -> str:
    return (
        f"These data cannot tell {objective.free.text(point.energies)} from "
        f"{objective.free.text(second.energies)}, so the interval spans both. A table of "
        "fascicle sizes would decide."
    )


def chosen_by_length(objective: Objective, second: Point) -> str:
    return (
        f"{objective.free.text(second.energies)} gives these shares too, but not the attached "
        "length of a sample. That rules it out only if each sample is one whole dish."
    )


def on_the_steps(experiment: Experiment) -> list[str]:
    """A table has no tracks from which to find the lattice's steps."""
    units, paper = experiment.units, Units()
    steps = [name for name in ("dx", "dy") if getattr(units, name) == getattr(paper, name)]
    is_chosen = len(steps) == 1 and steps[0] in experiment.given  # along with the other step
    if is_chosen or not steps:
        return []
    assumed = " and ".join(f"{name} = {getattr(units, name):g} µm" for name in steps)
    return [
        f"E_h rests on the paper's default steps ({assumed}), which a table cannot check. Real "
        "cones are far straighter, so this model would predict bundles that are too thick. For a "
        "model that predicts, fit the tracks."
    ]
