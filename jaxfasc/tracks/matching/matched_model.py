"""The lattice model that stands for a condition's dishes, beside what they show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from jaxfasc.io.config import Values
from jaxfasc.model.parameters import Model
from jaxfasc.progress import progress_bar
from jaxfasc.tracks.following.dish import SmoothDish
from jaxfasc.tracks.following.summary import Following
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.matching import checks, report
from jaxfasc.tracks.matching.profile import Profile, UnlikeTheLatticeError, profile_of
from jaxfasc.tracks.matching.replicas import DENSER, LONGER, Arena
from jaxfasc.tracks.matching.search import STRONGEST, Match, matched
from jaxfasc.tracks.matching.settings import config_of, in_lattice_units
from jaxfasc.tracks.random_effects import Interval

_QUIET_SECONDS = 1  # before progress shows
_NOTABLE = 1.5  # a factor between two predictions


@dataclass(frozen=True, eq=False, repr=False)
class MatchedModel:
    """Print it for a report. The first use of a result searches for the energies.

    Attributes:
        following: Of the condition.
        rules: The types, the boundary, the move rule and how shafts are sensed.
    """

    profile: Profile
    following: Following
    rules: Model
    seed: int

    @property
    def condition(self) -> str | None:
        return self.profile.typical.condition

    @property
    def sample(self) -> str | None:
        """The dish that is nearest to the mean density."""
        return self.profile.typical.sample

    @cached_property
    def match(self) -> Match:
        if self._could_add and checks.adds_over_shafts(*self._slope_and_energy):
            return self._added
        return self._not_added

    @property
    def adheres(self) -> bool:
        return any(self._free)

    @property
    def config(self) -> Values:
        """For `jaxfasc run`. With another width or height they predict another culture."""
        if self.refusal:
            raise UnlikeTheLatticeError(report.no_model(self.condition, self.refusal))
        return config_of(self.profile, self.rules, self.match, self.seed)

    @cached_property
    def settings(self) -> Values:
        """The same in plain lattice numbers."""
        return in_lattice_units(config_of(self.profile, self.rules, self.match, self.seed))

    @property
    def y_um(self) -> list[float]:
        return (self.profile.rows * self.profile.dy).round(2).tolist()

    @property
    def sizes(self) -> tuple[Array, Array]:
        """Bundle sizes: the culture's [level], and the model's [realization, level]."""
        return self.profile.bundling.size, self.match.replicas.bundling.size

    @property
    def bundle_size(self) -> dict[str, list[float]]:
        """At `y_um`. One dish of the model strays from its mean by `model_sd`."""
        culture, model = self.sizes
        found = {"culture": culture, "model": model.mean(0), "model_sd": model.std(0, ddof=1)}
        return {name: values.tolist() for name, values in found.items()}

    @property
    def leaving_rate(self) -> dict[str, float | None]:
        """Per µm followed, along like bundles of any size. It is not fitted."""
        rate = self.match.replicas.leaving_rate if self.adheres else None
        model = None if rate is None else rate / self.profile.detour
        return {"culture": self._like.detachment_rate.estimate, "model": model}

    @property
    def gap(self) -> float:
        """The widest in µm within a fascicle of the model's lattice."""
        return replace(self.profile.typical, dx=self.profile.dx).gap

    @property
    def culture(self) -> list[float]:
        """Mean fascicle sizes at `y_um`, with that gap."""
        return self._fascicles[0].tolist()

    @property
    def model(self) -> list[float]:
        """The model's mean fascicle sizes."""
        return self.match.replicas.fascicles[0].tolist()

    @property
    def purity(self) -> dict[str, list[float]]:
        """Of those fascicles."""
        found = {"culture": self._fascicles, "model": self.match.replicas.fascicles}
        return {name: values[1].tolist() for name, values in found.items()}

    @property
    def refusal(self) -> str | None:
        """Why the model predicts nothing, if no energy makes it bundle as the culture does."""
        culture, model = self.sizes
        if not checks.differ(culture, model, len(self.profile.dishes)):
            return None
        sizes = f"its bundles have {culture.mean():.1f} axons, and the model's {model.mean():.1f}"
        if not self.adheres:
            return f"its cones are not seen to follow shafts, yet {sizes}"
        is_at_the_limit = STRONGEST in (self.match.e_h, self.match.e_o)
        return f"{sizes} at {'the strongest' if is_at_the_limit else 'the best'} adhesion"

    @property
    def faults(self) -> list[str]:
        """The checks that the model fails."""
        faults = list(checks.about_the_sizes(*self.sizes, len(self.profile.dishes)))
        if self.adheres:
            faults += checks.about_the_rate(self._like.detachment_rate, self.leaving_rate["model"])
        return faults

    @property
    def agrees(self) -> bool:
        return not (self.refusal or self.faults)

    @cached_property
    def cautions(self) -> list[str]:
        """What a prediction depends on that the checks cannot show."""
        if not (self._could_add and checks.lies_between(*self._slope_and_energy)):
            return []
        crowded = self._arena.crowded()
        not_added, added = (
            crowded.grown(each.e_h, each.e_o, each.additive).bundling.size.mean()
            for each in (self._not_added, self._added)
        )
        if added < not_added * _NOTABLE:
            return []
        return [
            f"The tracks leave open whether energies add over shafts. At {DENSER} times the "
            f"density and {LONGER} times the distance, bundles have {not_added:.1f} axons if they "
            f"do not, and {added:.1f} if they do. Expect a size between the two."
        ]

    @property
    def _free(self) -> list[bool]:
        """Whether cones follow shafts of their own type, and of others."""
        found = self.following
        if not (found.like and found.unlike):
            return [bool(found.detected), False]
        each = [bool(found.like.detected), bool(found.unlike.detected)]
        return each if any(each) else [bool(found.detected)] * 2

    @property
    def _like(self) -> Following:
        return self.following.like or self.following

    @property
    def _could_add(self) -> bool:
        return self.rules.additive and self.adheres

    @property
    def _slope_and_energy(self) -> tuple[Interval, float]:
        return self.following.bundle_slope, min(self._not_added.e_h, self._not_added.e_o)

    @cached_property
    def _arena(self) -> Arena:
        return Arena.of(self.profile, self.rules, self.seed)

    @cached_property
    def _added(self) -> Match:
        return self._matched(additive=True)

    @cached_property
    def _not_added(self) -> Match:
        return self._matched(additive=False)

    def _matched(self, additive: bool) -> Match:
        with progress_bar("Matching the model", delay=_QUIET_SECONDS) as bar:
            return matched(self._arena, self._free, additive, bar.update)

    @cached_property
    def _fascicles(self) -> Array:
        profile, gap = self.profile, self.gap

        def measured(dish: SmoothDish, row: int) -> list[float | None]:
            level = dish.outgrowth.level(dish.paths, row, profile.dy, gap, self.rules.types)
            return [level.fascicle_size, level.purity]

        each: Any = [[measured(dish, row) for row in profile.rows] for dish in profile.dishes]
        return np.mean(each, axis=0).T

    def as_dict(self) -> dict[str, Any]:
        plain = ("sample", "condition", "y_um", "bundle_size", "leaving_rate", "agrees")
        more = ("faults", "cautions", "culture", "model", "purity")
        values = {name: getattr(self, name) for name in (*plain, *more)}
        return values | {"settings": self.settings | {"lifetime": "inf"}}

    def __repr__(self) -> str:
        if self.refusal:
            return report.no_model(self.condition, self.refusal)
        return "\n  ".join(report.lines(self))


def matched_model(
    dishes: Sequence[SmoothDish], following: Following, rules: Model, seed: int
) -> MatchedModel:
    """Raises UnlikeTheLatticeError if the lattice cannot stand for the dishes."""
    if not dishes[0].paths.timed:
        raise UnlikeTheLatticeError("a still tracing cannot show that cones follow shafts")
    if following.withheld:
        raise UnlikeTheLatticeError("there is no verdict on following")
    if rules.rule == "zero-temperature":
        raise UnlikeTheLatticeError("the rule zero-temperature has no energy to match")
    profile = profile_of([dish for dish in dishes if not dish.following.withheld], rules.types)
    if all(dish.outgrowth.is_ring for dish in profile.dishes):
        rules = replace(rules, boundary="periodic")
    if rules.types > 1:
        kinds = np.concatenate([dish.paths.kind for dish in profile.dishes])
        shares = np.bincount(kinds, minlength=rules.types) / len(kinds)
        rules = replace(rules, frequencies=shares.round(3).tolist())
    return MatchedModel(profile, following, rules, seed)
