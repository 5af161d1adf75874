"""Fits adhesion energies to measurements."""

import dataclasses
from collections.abc import Callable, Iterable

from jaxfasc.checks import checked_seed, is_traced, real
from jaxfasc.fitting.chi_square import Misfit
from jaxfasc.fitting.ensemble_sizes import Budget
from jaxfasc.fitting.estimation import Solution, estimate
from jaxfasc.fitting.free_parameters import FreeParameters
from jaxfasc.fitting.matched_data import Data, MatchedData
from jaxfasc.fitting.objective import Objective
from jaxfasc.fitting.profile_likelihood import NO_ESTIMATE
from jaxfasc.fitting.replicas import ReplicaSimulator
from jaxfasc.fitting.result import Fit, Step, comparisons
from jaxfasc.gradients.estimator import NO_GRADIENT
from jaxfasc.model.adhesion import Adhesion, checked_adhesion
from jaxfasc.model.parameters import Model, checked_ticks
from jaxfasc.progress import progress_bar

_LEAST_EFFORT = 0.001  # less changes nothing
_MOST_EFFORT = 10_000  # more takes too long


def fit(
    model: Model,
    data: Data,
    *,
    duration: int,
    start: Adhesion | None = None,
    free: str | Iterable[str] | None = None,
    seed: int = 0,
    effort: float = 1.0,
    progress: bool | Callable[[str], None] = True,
) -> Fit:
    """The energies that give the data, with 95% intervals that hold all the noise.

    Args:
        model, duration: The experiment that the data come from.
        data: Tables, `Target`s, or numbers as in {"detachment_rate": 0.016}; one, or a list.
        start: Where the free energies start, and the values of the others. `Adhesion()` by default.
        free: Any of "e_h", "e_o", entries of the matrix such as "e_0_1", equal entries such as
            "e_0_1=e_1_0", "symmetric" and "matrix". By default "e_h", or the matrix of `start`.
        seed: The same seed gives the same fit. Its random numbers are not those of a run.
        effort: Multiplies the number of replicas, which lowers the simulation's noise.
        progress: Whether to show it on standard error, or a function that takes each line of it.
    """
    run = prepared(
        model, data, duration, Adhesion() if start is None else start, free, seed, effort
    )
    if callable(progress):
        return run(progress)
    with progress_bar("", delay=0, disable=not progress) as line:
        return run(line.set_description_str)


def prepared(
    model: Model,
    data: Data,
    duration: int,
    start: Adhesion,
    free: str | Iterable[str] | None,
    seed: int,
    effort: float,
) -> Callable[[Callable[[str], None]], Fit]:
    """Checks the input at once, and gives the work as a function of where to report progress."""
    checked_adhesion(model, start)
    if is_traced(start):
        raise ValueError("fit cannot be traced: call it with plain numbers, or use jaxfasc.relaxed")
    if model.rule == "zero-temperature":
        raise ValueError(f"no energy can be fitted: {NO_GRADIENT}")
    duration, seed = checked_ticks(model, "duration", duration, 1), checked_seed(seed)
    if not _LEAST_EFFORT <= real("effort", effort, "give a factor such as 4") <= _MOST_EFFORT:
        raise ValueError(
            f"effort is {effort}: give a factor from {_LEAST_EFFORT} to {_MOST_EFFORT:,}"
        )
    energies, matched = FreeParameters.of(model, start, free), MatchedData(model, duration, data)

    # No row depends on those above it.
    lower = dataclasses.replace(model, height=matched.top)
    replicas = ReplicaSimulator(
        lower, duration, matched.levels, matched.classes, matched.runs, seed
    )
    budget = Budget.of(replicas, matched, len(energies.names), effort)

    def run(report: Callable[[str], None]) -> Fit:
        objective = Objective(energies, Misfit(matched.fitted, budget.bands), replicas, report)
        report("Compiling the model")
        return _result(model, seed, objective, matched, estimate(objective, matched, budget))

    return run


def _result(
    model: Model, seed: int, objective: Objective, matched: MatchedData, found: Solution
) -> Fit:
    (point, estimates, status, notes, checks), energies = found, objective.free
    shown = matched.fitted + matched.singles + matched.run_ages
    notes += [f"{name} acts between types that never meet in this model." for name in energies.idle]
    return Fit(
        energies=dict(zip(energies.names, estimates, strict=True))
        | dict.fromkeys(energies.idle, NO_ESTIMATE),
        status=status,
        notes=(*notes, *matched.notes),
        checks=tuple(checks),
        adhesion=energies.adhesion(point.energies),
        model=model,
        duration=objective.replicas.duration,
        seed=seed,
        varied=energies.names,
        path=tuple(
            Step(tuple(at.tolist()), objective.misfit.value(logits, point.whitening), count)
            for at, logits, count in objective.visited[: point.steps]
        ),
        comparisons=tuple(c for series in shown for c in comparisons(series, point)),
        replicas=objective.replicas.simulated,
    )
