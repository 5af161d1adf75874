"""What goes into a paper: the table of dishes, and the paragraph of methods."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from jaxfasc._version import __version__
from jaxfasc.comparison.replicates import Replicate
from jaxfasc.comparison.study import Study


def dish_table(study: Study) -> list[list[Any]]:
    """A header, and a row for each dish. An undefined value is None."""
    counted = _counted(study.dishes)
    header = ["condition", "day", "dish", "fields", *(name.replace(" ", "_") for name in counted)]
    for measure in study.measures:
        header += [measure.key, f"{measure.key}_se", f"{measure.key}_used"]
    rows = [header]
    for condition, dishes in study.conditions.items():
        aside = {each.key: study.set_aside(condition, each.key) for each in study.measures}
        for dish in dishes:
            row: list[Any] = [dish.condition, dish.day, dish.name, len(dish.fields)]
            row += [dish.counts.get(name) for name in counted]
            for key, unused in aside.items():
                reading = dish.readings.get(key)
                row += [*reading[:2], dish not in unused] if reading else [None, None, False]
            rows.append(row)
    return rows


def methods(study: Study, how: str, settings: Mapping[str, Any]) -> str:
    """`how` says in whole sentences how a field was measured. `settings` are named in words."""
    listed = "; ".join(f"{name} {value}" for name, value in settings.items() if value is not None)
    sentences = [f"The data were analysed with jaxfasc {__version__}.", how]
    if listed:
        sentences.append(f"Settings: {listed}.")
    numbers = (
        f"{name}, {sample_sizes(dishes)}" if name else sample_sizes(dishes)
        for name, dishes in study.conditions.items()
    )
    sentences.append(f"Sample sizes: {'; '.join(numbers)}.")
    if any(len(dish.fields) > 1 for dish in study.dishes):
        sentences.append("The fields of a dish were pooled.")
    if study.verdicts:
        sentences += [*_about_the_test(study), *study.omissions()]
    return " ".join(sentences)


def sample_sizes(dishes: Sequence[Replicate]) -> str:
    """As in "4 dishes on 2 days (8 fields, 320 axons)"."""
    days = len({dish.day for dish in dishes} - {None})
    below = [_so_many(sum(len(dish.fields) for dish in dishes), "field", "fields")]
    for name in _counted(dishes):
        below.append(f"{sum(dish.counts.get(name, 0) for dish in dishes):,.0f} {name}")
    when = f" on {_so_many(days, 'day', 'days')}" if days else ""
    return f"{_so_many(len(dishes), 'dish', 'dishes')}{when} ({', '.join(below)})"


def _about_the_test(study: Study) -> Iterator[str]:
    if all(verdict.p is None for verdict in study.verdicts):
        yield "The conditions could not be tested. An interval of a ratio is of these dishes alone."
        return
    names = " and ".join(f"the {measure.name}" for measure in study.measures)
    test = "Welch's t test"
    if any(dish.day for dish in study.dishes):
        test = (
            "a t test with a random effect of the day, which pairs the dishes that share one, a "
            "variance for each condition, and Satterthwaite's degrees of freedom"
        )
    yield (
        f"The dish was the replicate. Each condition was compared with "
        f"{study.verdicts[0].reference} in {names}, on logarithms and two-sided, by {test}."
    )
    yield "No interval was taken narrower than the dishes' own errors give."
    for measure in study.measures:
        if shared := max(each.effects[measure.key].shared_error for each in study.verdicts):
            yield (
                f"For the {measure.name}, a standard error of up to {shared:.0%} was added to a "
                "ratio, for the errors that a condition's dishes share."
            )
    if any(each.floor for verdict in study.verdicts for each in verdict.effects.values()):
        yield "Where dishes were near 0, low values of both conditions were raised to one floor."
    if len(study.measures) > 1:
        yield "The measures were joined in one verdict at the 5% level by Hochberg's method."
    if len(study.verdicts) > 1:
        yield "There was no correction for the number of conditions."


def _counted(dishes: Sequence[Replicate]) -> list[str]:
    return list(dict.fromkeys(name for dish in dishes for name in dish.counts))


def _so_many(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"
