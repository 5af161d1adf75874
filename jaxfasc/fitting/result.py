"""What a fit gives."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from jaxfasc.confidence import Z_95
from jaxfasc.domains import Floats
from jaxfasc.fitting.chi_square import Misfit
from jaxfasc.fitting.goodness_of_fit import Check, all_pass
from jaxfasc.fitting.objective import Point
from jaxfasc.fitting.profile_likelihood import EnergyEstimate
from jaxfasc.fitting.shares import RECIPROCALS, Series
from jaxfasc.model.adhesion import Adhesion
from jaxfasc.model.parameters import Model

_HALF_WIDTH = Z_95 / 2  # as the arcsine of a root has a variance of 1 / 4n
_LARGEST_RATIO = 1e3  # to the model's value; a share of 0 has no reciprocal to show


class Step(NamedTuple):
    """One step of the descent: the free energies, their χ², and the replicas that measured it."""

    energies: tuple[float, ...]
    misfit: float
    replicas: int


class Comparison(NamedTuple):
    """Data against the fitted model.

    Attributes:
        statistic: "detachment_rate", "mean_run_length", "fascicle_size", "purity", "singles" (the
            share of fascicles with one axon) or "run_age" (the rate by the run's length so far).
        against: What `place` is: "sample", "y", "fascicle_size", "cone_type", "length" or "all".
        low, high: Where the model puts 95% of such measurements.
    """

    statistic: str
    against: str
    place: Floats
    observed: Floats
    predicted: Floats
    low: Floats
    high: Floats


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Print it for a report.

    Attributes:
        energies: An `EnergyEstimate` for each free energy, by name. `e_h` and `e_o` are shortcuts.
        status: "converged"; "bounded" if an energy has a bound but no best value; "undetermined";
            "unreachable" if no energy gives the data; or "not converged".
        notes: What to know before quoting the result.
        checks: Tests of the fitted model against the data.
        adhesion: Where the descent ended, whether or not that is an estimate.
        model, duration, seed: As given.
        path: The descent. Its energies are those of `varied`.
        comparisons: Data against the model at `adhesion`.
        replicas: How many were simulated in all.
    """

    energies: dict[str, EnergyEstimate]
    status: str
    notes: tuple[str, ...]
    checks: tuple[Check, ...]
    adhesion: Adhesion
    model: Model
    duration: int
    seed: int
    varied: tuple[str, ...]
    path: tuple[Step, ...]
    comparisons: tuple[Comparison, ...]
    replicas: int

    @property
    def e_h(self) -> EnergyEstimate:
        return self._energy("e_h")

    @property
    def e_o(self) -> EnergyEstimate:
        return self._energy("e_o")

    @property
    def rule(self) -> str:
        return self.model.rule

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def describes_data(self) -> bool | None:
        """Whether all checks pass, at 1% together. None if the data allow no check."""
        if self.status == "unreachable":
            return False
        return all_pass(self.checks) if self.checks else None

    def as_dict(self) -> dict[str, Any]:
        """Plain values, fit for JSON."""
        return {name: estimate._asdict() for name, estimate in self.energies.items()} | {
            "rule": self.rule,
            "converged": self.converged,
            "status": self.status,
            "describes_data": self.describes_data,
            "checks": [check._asdict() for check in self.checks],
            "notes": list(self.notes),
            "steps": len(self.path),
            "replicas": self.replicas,
        }

    def __repr__(self) -> str:
        lines = [f"{symbol(name)}: {estimate}" for name, estimate in self.energies.items()]
        lines.append(f"Move rule: {self.rule}. Energies are in units of the effective temperature.")
        lines.append(f"Status: {self.status} ({len(self.path)} steps, {self.replicas:,} replicas).")
        verdicts = {
            True: "The model describes the data:",
            False: "The model does NOT describe the data" + (":" if self.checks else "."),
            None: "These data allow no check of the model.",
        }
        lines.append(verdicts[self.describes_data])
        lines += [f"  {check.name}: p = {check.p_value:.2g}" for check in self.checks]
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])

    def _energy(self, name: str) -> EnergyEstimate:
        if name not in self.energies:
            raise AttributeError(f"{name} was not fitted: this fit has {', '.join(self.energies)}")
        return self.energies[name]


def symbol(name: str) -> str:
    return name.replace("e_", "E_")


def comparisons(series: Series, point: Point) -> list[Comparison]:
    found = []
    for against, pooled in _views(series):
        misfit = Misfit([dataclasses.replace(series, cone_type=pooled)], 1)  # a band for each place
        logits = point.around.logits(misfit, point.energies)
        share, dispersion = special.expit(logits), misfit.noise(point.sums).data.diagonal()
        events, exposure, place = misfit.events, misfit.exposure, np.unique(pooled) * 1.0
        if against == "sample":
            seen = series.exposure[:, 0] > 0
            events, exposure = series.events[seen, 0], series.exposure[seen, 0]
            place, share = np.arange(len(events)) + 1.0, np.repeat(share, len(events))
        # The arcsine keeps the range of a small count between 0 and 1.
        angle, error = np.arcsin(np.sqrt(share)), _HALF_WIDTH * np.sqrt(dispersion / exposure)
        ends = np.sin(np.clip([angle - error, angle + error], 0, np.pi / 2)) ** 2
        values = np.array([events / exposure, share, *ends])
        if series.name in RECIPROCALS:
            values = 1 / np.array([*values[:2], *ends[::-1]]).clip(share / _LARGEST_RATIO)
        found.append(Comparison(series.name, against, place, *values))
    return found


def _views(series: Series) -> list[tuple[str, Any]]:
    """Ways to show a series: what it is shown against, and each cell's place."""
    place = series.place.round().astype(int)
    if series.variance is not None:
        return [("all", place)]
    if series.name != "detachment_rate":
        return [("length" if series.name == "run_age" else "y", place)]
    views: list[tuple[str, Any]] = [("fascicle_size", place)] if place.any() else []
    views += [("cone_type", series.cone_type)] if np.max(series.cone_type) >= 0 else []
    return views or [("sample" if series.samples_known else "all", place)]
