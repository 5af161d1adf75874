"""Whether a condition differs from the reference: one verdict over all the measures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from jaxfasc.comparison.ratios import Effect, effect_of
from jaxfasc.comparison.replicates import Measurand, Replicate
from jaxfasc.comparison.welch import freedom_of_sum
from jaxfasc.confidence import SIGNIFICANCE

_POWER = 0.8  # the chance of showing a change, for which the dishes needed are counted
_CHANGE = 2.0  # "twofold"
_FEWEST_DISHES = 3  # that are worth advising
_MOST_DISHES = 100  # beyond which no number is advised
_SMALLEST_P = 1e-4  # in words: a few dishes do not vouch for the far tail of a distribution


@dataclass(frozen=True)
class Verdict:
    """A condition against the reference.

    Attributes:
        effects: By the key of each measure.
        dishes: How many there are, of the condition and of the reference.
        paired_days: How many days hold both.
        withheld: Why there is no verdict, if the reason lies outside the statistics.
    """

    condition: str
    reference: str
    effects: dict[str, Effect]
    dishes: tuple[int, int]
    paired_days: int
    withheld: str | None = None

    def withdrawn(self, reason: str) -> "Verdict":
        """With no ratio and no p."""
        effects = {key: Effect(each.measure) for key, each in self.effects.items()}
        return replace(self, effects=effects, withheld=reason)

    @property
    def adjusted(self) -> dict[str, float]:
        """Each tested measure's p, allowing for their number by Hochberg's method."""
        tested = [(each.p, key) for key, each in self.effects.items() if each.p is not None]
        adjusted, least = {}, 1.0
        for rank, (p, key) in enumerate(sorted(tested, reverse=True), 1):
            least = min(least, rank * p)
            adjusted[key] = least
        return adjusted

    @property
    def p(self) -> float | None:
        return min(self.adjusted.values(), default=None)

    @property
    def different(self) -> bool | None:
        """At the 5% level; None if there is no verdict."""
        return None if self.p is None else self.p < SIGNIFICANCE

    @property
    def differing(self) -> list[str]:
        """The keys of the measures that differ."""
        return [key for key in self.effects if self.adjusted.get(key, 1) < SIGNIFICANCE]

    def dishes_needed(self, key: str) -> int | None:
        """For each condition, to show a twofold change in 4 of 5 studies that scatter as this."""
        effect = self.effects[key]
        if effect.p is None or effect.variance is None or not all(effect.ratio):
            return None
        dishes = np.arange(_FEWEST_DISHES, _MOST_DISHES + 1)
        now = len(effect.dishes) / sum(1 / count for count in effect.dishes)
        scatter = np.maximum(effect.variance * now / dishes, np.finfo(float).eps)
        lasting = min(effect.shared_error**2, 2 * effect.measure.lasting_error**2)
        shared = lasting + (effect.shared_error**2 - lasting) * now / dishes
        freedom = freedom_of_sum((dishes - 1) * (1 if self.paired_days > 1 else 2), scatter, shared)
        level = SIGNIFICANCE / len(self.adjusted)
        errors = special.stdtrit(freedom, 1 - level / 2) + special.stdtrit(freedom, _POWER)
        enough = dishes[errors * np.sqrt(scatter + shared) <= np.log(_CHANGE)]
        return int(enough[0]) if len(enough) else None

    def as_dict(self) -> dict[str, Any]:
        ratios = {each.measure.ratio_key: each.ratio._asdict() for each in self.effects.values()}
        return {
            "condition": self.condition,
            "reference": self.reference,
            **ratios,
            "different": self.different,
            "p": self.p,
            "differing": self.differing,
            "paired_days": self.paired_days,
            "dishes_for_twofold": {key: self.dishes_needed(key) for key in self.effects},
        }

    def lines(self) -> Iterator[str]:
        for each in self.effects.values():
            name = each.measure.name
            title = f"{name[:1].upper()}{name[1:]}, {self.condition} over {self.reference}"
            yield f"{title}: {each.ratio}"
        if self.p is None:
            yield f"There is no verdict, since {self.withheld or self._obstacle()}."
        elif self.different:
            changes = " and ".join(map(self._change, self.differing))
            yield f"They differ ({_in_words(self.p)}): {changes} in {self.condition}."
        else:
            yield f"No difference is shown ({_in_words(self.p)})."
            yield from (f"  {self._ruled_out(key)}" for key in self.effects)

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def _change(self, key: str) -> str:
        direction = "higher" if self.effects[key].is_higher else "lower"
        return f"the {self.effects[key].measure.name} is {direction}"

    def _obstacle(self) -> str:
        if min(self.dishes) == 1:
            return "one dish cannot show how much the dishes of a condition differ"
        if all(min(each.dishes) < 2 for each in self.effects.values()):
            return "no measure has a value in two dishes of each condition"
        return "a difference of conditions cannot be told from one of days: grow both on each day"

    def _ruled_out(self, key: str) -> str:
        effect = self.effects[key]
        name, (_, low, high) = effect.measure.name, effect.ratio
        bounds = [f"below {low:.2g}"] if low else []
        if high:
            bounds.append(f"above {high:.3g}")
        if effect.p is None or not bounds:
            return f"Nothing is ruled out for the {name}."
        sentence = f"For the {name}, a ratio {' or '.join(bounds)} is ruled out."
        if effect.p < SIGNIFICANCE:
            sentence = (
                f"The {name} would differ by itself ({_in_words(effect.p)}), but the verdict "
                f"allows for {len(self.adjusted)} measures. {sentence}"
            )
        if needed := self.dishes_needed(key):
            return f"{sentence} About {needed} dishes a condition would show a twofold change."
        if low and high:
            return f"{sentence} A twofold change would take over {_MOST_DISHES} dishes a condition."
        return sentence


def _in_words(p: float) -> str:
    return f"p < {_SMALLEST_P:g}" if p < _SMALLEST_P else f"p = {p:.2g}"


def verdict_on(
    dishes: Sequence[Replicate], reference: Sequence[Replicate], measures: Sequence[Measurand]
) -> Verdict:
    shared = {dish.day for dish in dishes} & {dish.day for dish in reference}
    return Verdict(
        condition=dishes[0].condition or "",
        reference=reference[0].condition or "",
        effects={measure.key: effect_of(dishes, reference, measure) for measure in measures},
        dishes=(len(dishes), len(reference)),
        paired_days=len(shared - {None}),
    )
