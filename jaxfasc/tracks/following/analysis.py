"""From samples to what their cones do: first the test, and only then the rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from jaxfasc.comparison.interval import Interval
from jaxfasc.confidence import Z_95
from jaxfasc.progress import progress_bar
from jaxfasc.tracks.following.events import Event, events_of
from jaxfasc.tracks.following.markov import CENSORED, LIKE, UNLIKE, Posterior, runs_of
from jaxfasc.tracks.following.paths import STRIDE
from jaxfasc.tracks.following.sliding import CLOSE, Closeness
from jaxfasc.tracks.following.steps import CONTACT, Steps, contact_of, pooled, steps_of
from jaxfasc.tracks.following.summary import JOINING_ERROR, METHOD_ERROR, Following
from jaxfasc.tracks.following.survey import Survey, surveyed
from jaxfasc.tracks.grouped import TINY, Array
from jaxfasc.tracks.random_effects import Count
from jaxfasc.tracks.samples import Sample

_KINDS = {"like": LIKE, "unlike": UNLIKE}
_SHORTEST_RUN = 2 * STRIDE  # µm; the joinings of shorter runs are missed, and made up for
_UNSEEN_RUN = 30.0  # µm: the length of a run where none is found, as at a rate of 0.03 a µm
_UNSEEN_RUN_ERROR = 0.5  # in its log


@dataclass(frozen=True, eq=False)
class Analysis:
    """Samples that share one hidden Markov model, which is fitted only if they show following.

    Attributes:
        steps: Those of the films that can give a verdict.
        contact: The µm within which a cone has met a shaft.
    """

    surveys: list[Survey]
    steps: Steps | None = None
    runs: Posterior | None = None
    contact: float = CONTACT

    def following(self, dish: int | None = None) -> Following:
        """Of all the samples that can give a verdict, or of one."""
        numbers = range(len(self.surveys)) if dish is None else [dish]
        own = tested([self.surveys[number] for number in numbers])
        dishes = [number for number in numbers if not self.surveys[number].withheld]
        if self.steps is None or not dishes:
            return own
        if self.runs is not None:
            found, guide = tested(self.surveys), self.runs.guide
            kinds: dict[str, Any] = {
                name: self._with_rates(getattr(own, name), guide == kind, dishes)
                for name, kind in _KINDS.items()
                if getattr(found, name) and getattr(found, name).detected
            }
            own = replace(self._with_rates(own, guide != CENSORED, dishes), **kinds)
        return self._with_joining(own, dishes)

    def _with_rates(self, found: Following, counted: Array, dishes: list[int]) -> Following:
        assert self.runs is not None
        runs, slope = self.runs, self.runs.slope

        def counts(length: Array) -> tuple[Count, ...]:
            sums = (self._by_dish(each * counted) for each in (runs.leaves, length))
            table = runs.efficiency * np.column_stack(list(sums))[dishes]
            return tuple(Count(*row) for row in table.tolist())

        found = replace(found, counts=counts(runs.followed))
        if found.detachment_rate.high is None:
            return found
        error = float(slope.information * runs.efficiency) ** -0.5
        reach = float(Z_95 * error)
        return replace(
            found,
            single_shaft_counts=counts(runs.single),
            single_shaft_error=float(np.hypot(METHOD_ERROR, slope.leverage * error)),
            bundle_slope=Interval(slope.value, max(slope.value - reach, 0.0), slope.value + reach),
        )

    def _with_joining(self, found: Following, dishes: list[int]) -> Following:
        """Where no runs are found, the length beside shafts beyond chance tells the joinings."""
        assert self.steps is not None
        steps, runs = self.steps, self.runs
        if runs is not None and self._runs_are_found:
            counted = runs.guide != CENSORED
            rate = runs.leaves[counted].sum() / runs.single[counted].sum()
            seen = np.exp(-min(rate * _SHORTEST_RUN, 1))
            joins, error = self._by_dish(runs.joins * steps.may_join) / seen, JOINING_ERROR
            meetings = self._by_dish((1 - runs.following) * (steps.meets & steps.may_join))
            chosen = np.isin(steps.dish, dishes)
            share = np.average(runs.following[chosen], weights=steps.length[chosen])
            found = replace(found, followed_share=float(share))
        else:
            near = (survey.closeness["all"].within(max(CLOSE)) for survey in self.surveys)
            excess = np.array([np.sum(seen - chance) for seen, chance in near])
            excess *= [not survey.withheld for survey in self.surveys]
            shares = excess.clip(0) / max(excess.clip(0).sum(), TINY)  # a lack offsets an excess
            joins, error = shares * max(excess.sum(), 0) / _UNSEEN_RUN, _UNSEEN_RUN_ERROR
            meetings = self._by_dish(steps.meets)
        table = np.column_stack([joins, meetings])[dishes]
        counts = tuple(Count(*row) for row in table.tolist())
        return replace(found, joining_counts=counts, joining_error=error)

    @cached_property
    def _runs_are_found(self) -> bool:
        assert self.runs is not None
        everyone = list(range(len(self.surveys)))
        together = self._with_rates(Following(None, None), self.runs.guide != CENSORED, everyone)
        return together.detachment_rate.high is not None

    def free_steps(self, dish: int) -> Array:
        """Whether the step from each node of the `searched` paths is more likely free than not."""
        free = self.surveys[dish].searched.step != 0
        if self.steps is not None and self.runs is not None:
            free[self.steps.node[(self.steps.dish == dish) & (self.runs.following > 0.5)]] = False
        return free

    def events(self, dish: int) -> list[Event]:
        if self.steps is None or self.runs is None or not self._runs_are_found:
            return []
        return events_of(self.surveys[dish], self.steps, self.runs, self.steps.dish == dish)

    def counts(self, dish: int) -> tuple[float, float, float] | None:
        """The µm followed, the joinings, and the leavings that the rate gives in that length."""
        if self.surveys[dish].withheld or not self.surveys[dish].paths.timed:
            return None
        if self.steps is None or self.runs is None:
            return 0, 0, 0
        runs, seen = self.runs, self.runs.guide != CENSORED
        parts = (
            runs.following * self.steps.length,
            runs.joins,
            runs.leaves * seen,
            runs.followed * seen,
        )
        followed, joins, leaves, exposed = (float(self._by_dish(part)[dish]) for part in parts)
        return followed, joins, leaves * followed / max(exposed, STRIDE)

    def _by_dish(self, values: Array) -> Array:
        assert self.steps is not None
        return np.bincount(self.steps.dish, values, len(self.surveys))


def analysed(samples: Sequence[Sample], typed: bool) -> Analysis:
    with progress_bar("Finding neighbours", total=len(samples)) as bar:
        found = [surveyed(sample, typed, bar.update) for sample in samples]
    surveys = [survey for survey, _ in found]
    sound = [survey for survey in surveys if not survey.withheld]
    if not sound or not all(survey.paths.timed for survey in surveys):
        return Analysis(surveys)
    detected = tested(sound).detected
    together = Closeness.pooled([survey.closeness["all"] for survey in sound])
    usual = together.usual_distance() if detected else 0.0
    steps = pooled(
        {
            number: steps_of(survey.searched, near, usual)
            for number, (survey, near) in enumerate(found)
            if not survey.withheld
        }
    )
    del found
    if not detected:
        return Analysis(surveys, steps)
    with progress_bar("Fitting the runs") as bar:
        return Analysis(surveys, steps, runs_of(steps, usual, bar.update), contact_of(usual))


def tested(surveys: Sequence[Survey]) -> Following:
    """The test alone, with no rates, of those that can give a verdict."""
    if not (sound := [survey for survey in surveys if not survey.withheld]):
        return Following(None, None, withheld=surveys[0].withheld)
    timed = all(survey.paths.timed for survey in sound)
    # Closeness that only a fitted drift brought out is no surer than the search for it.
    searched = min(1, len(sound) * min(survey.drift.p if survey.drift else 0 for survey in sound))

    def of(shafts: str) -> Following:
        together = Closeness.pooled([survey.closeness[shafts] for survey in sound])
        return Following(max(together.p_value(timed), searched), together.over_chance())

    if "like" not in surveys[0].closeness:
        return of("all")
    return replace(of("all"), like=of("like"), unlike=of("unlike"))
