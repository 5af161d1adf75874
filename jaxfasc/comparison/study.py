"""All the conditions of an experiment, each against the reference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from jaxfasc.comparison.interval import Interval
from jaxfasc.comparison.ratios import mean_of, usable
from jaxfasc.comparison.replicates import FieldOfView, Measurand, Pooling, Replicate, dishes_of
from jaxfasc.comparison.verdict import Verdict, verdict_on

_CONTROLS = ("control", "ctrl", "ctl", "untreated", "vehicle", "dmso", "wt", "wildtype")


@dataclass(frozen=True)
class Study:
    """The dishes, and what their comparison shows.

    Attributes:
        conditions: The dishes of each, in the order given. The name is "" if they have none.
        verdicts: For each condition but the reference.
        means: By condition and key, where the caller has a mean of its own.
    """

    measures: tuple[Measurand, ...]
    conditions: dict[str, list[Replicate]]
    verdicts: tuple[Verdict, ...]
    means: dict[tuple[str, str], Interval] = field(default_factory=dict)

    @property
    def dishes(self) -> list[Replicate]:
        return [dish for dishes in self.conditions.values() for dish in dishes]

    def mean(self, condition: str, key: str) -> Interval:
        if (condition, key) in self.means:
            return self.means[condition, key]
        measure = next(each for each in self.measures if each.key == key)
        return mean_of(self.conditions[condition], measure)

    def set_aside(self, condition: str, key: str) -> list[Replicate]:
        return usable(self.conditions[condition], key)[1]

    def notes(self) -> Iterator[str]:
        if not self.verdicts:
            return
        if single := [name for name, dishes in self.conditions.items() if len(dishes) == 1]:
            yield (
                f"There is only one dish for {', '.join(single)}. Dishes differ even under one "
                "condition, and neither one dish nor its fields can show by how much, so the "
                "ratio and its interval are of these dishes and not of the conditions. Use three "
                "or more dishes a condition."
            )
        yield from self.omissions()
        if len(self.verdicts) > 1:
            yield "Each condition has its own verdict at 5%, with no correction for their number."

    def omissions(self) -> Iterator[str]:
        """Which dishes a comparison of each measure goes without."""
        for measure in self.measures:
            for name, dishes in self.conditions.items():
                without = [dish.name for dish in dishes if measure.key not in dish.readings]
                if 0 < len(without) < len(dishes):
                    yield f"In {name}, the {measure.name} has no value in {', '.join(without)}."
                for dish in self.set_aside(name, measure.key):
                    value, error = dish.readings[measure.key][:2]
                    yield (
                        f"In {name}, the {measure.name} of {dish.name} ({value:.2g} ± {error:.2g}) "
                        "is set aside, since that dish alone is near 0 or too imprecise."
                    )


def compare(
    fields: Sequence[FieldOfView], measures: Sequence[Measurand], pool: Pooling | None = None
) -> Study:
    """`pool` gives a dish's readings from the numbers of its fields, in place of their mean."""
    conditions: dict[str, list[Replicate]] = {}
    for dish in dishes_of(fields, pool):
        conditions.setdefault(dish.condition or "", []).append(dish)
    reference = reference_among(list(conditions))
    verdicts = tuple(
        verdict_on(dishes, conditions[reference], measures)
        for name, dishes in conditions.items()
        if name != reference
    )
    return Study(tuple(measures), conditions, verdicts)


def reference_among(names: Sequence[str]) -> str:
    """The first that is named like a control, or else the first."""
    controls = (name for name in names if "".join(filter(str.isalnum, name.lower())) in _CONTROLS)
    return next(controls, names[0])
