"""Whether a treatment changes how cones join and leave shafts, by way of `comparison`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from jaxfasc.comparison.interval import Interval
from jaxfasc.comparison.ratios import Effect
from jaxfasc.comparison.replicates import FieldOfView, Measurand, Reading, Readings
from jaxfasc.comparison.study import Study
from jaxfasc.comparison.verdict import Verdict
from jaxfasc.fitting.profile_likelihood import EnergyEstimate
from jaxfasc.tracks.following.summary import JOINING_ERROR, METHOD_ERROR, Following
from jaxfasc.tracks.random_effects import Count
from jaxfasc.tracks.samples import Sample

LEAVING = Measurand(
    "single_shaft_rate", "rate of leaving a single shaft", "per µm", "rate_ratio", METHOD_ERROR
)
JOINING = Measurand("joining_chance", "chance of joining", "", "joining_ratio", JOINING_ERROR)


@dataclass(frozen=True)
class Condition:
    """The dishes under one condition. With types, the rates are those from like shafts.

    On a lattice `following` is None, and both rates are that of a pair of axons at E_h.
    """

    name: str
    dishes: int
    detachment_rate: Interval
    single_shaft_rate: Interval
    e_h: EnergyEstimate | None
    e_o: EnergyEstimate | None
    following: Following | None
    counts: tuple[Count, ...]

    def as_dict(self) -> dict[str, Any]:
        names = ("detachment_rate", "single_shaft_rate", "e_h", "e_o")
        estimates = {name: getattr(self, name) for name in names}
        return {
            "name": self.name,
            "dishes": self.dishes,
            **{name: found._asdict() for name, found in estimates.items() if found is not None},
            "following": self.following and self.following.as_dict(),
        }


@dataclass(frozen=True)
class Contrast(Verdict):
    """A verdict on adhesion.

    Attributes:
        not_following: Those of the two conditions in which no following is detected.
    """

    not_following: tuple[str, ...] = ()

    @property
    def rate_ratio(self) -> Interval:
        return self.effects[LEAVING.key].ratio

    @property
    def joining_ratio(self) -> Interval:
        return self.effects.get(JOINING.key, Effect(JOINING)).ratio

    @property
    def replicated(self) -> bool:
        """Whether each has several dishes, which show how much dishes differ."""
        return min(self.dishes) > 1

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {JOINING.ratio_key: self.joining_ratio._asdict()}

    def lines(self) -> Iterator[str]:
        leaving, *others = super().lines()
        if len(self.not_following) == 1:
            leaving += f", since no following is detected in {self.not_following[0]}"
        yield from (leaving, *others)
        weaker = {self.effects[key].is_higher == (key == LEAVING.key) for key in self.differing}
        if len(weaker) == 1:
            yield f"So adhesion is {'weaker' if weaker.pop() else 'stronger'} in {self.condition}."


def contrasts(study: Study, conditions: Sequence[Condition]) -> tuple[Contrast, ...]:
    following = {each.name: each.following for each in conditions if each.following}
    found = []
    for verdict in study.verdicts:
        names = [name for name in (verdict.condition, verdict.reference) if name in following]
        without = tuple(name for name in names if following[name].detected is False)
        if withheld := [name for name in names if following[name].withheld]:
            verdict = verdict.withdrawn(f"there is none on following in {' or '.join(withheld)}")
        elif len(without) > 1:
            verdict = verdict.withdrawn("no following is detected in either")
        found.append(Contrast(**vars(verdict), not_following=without))
    return tuple(found)


def as_reported(study: Study, conditions: Sequence[Condition]) -> Study:
    """So that its picture and methods show the rates and verdicts that the report gives."""
    means = {(each.name, LEAVING.key): each.single_shaft_rate for each in conditions}
    return replace(study, means=means, verdicts=contrasts(study, conditions))


def field_of(sample: Sample, readings: Readings, counts: dict[str, float]) -> FieldOfView:
    return FieldOfView(sample.name, sample.condition, readings, sample.dish, sample.day, counts)


def reading_of(counts: Sequence[Count], shared_error: float = 0) -> Reading | None:
    """Of all the counts together. With no event, the error is that of one."""
    events, length = total(counts)
    if not length:
        return None
    return Reading(events / length, max(events, 1) ** 0.5 / length, length, shared_error)


def total(counts: Sequence[Count]) -> Count:
    return Count(sum(count.events for count in counts), sum(count.length for count in counts))
