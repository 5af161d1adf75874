"""From the fields of each condition to its dishes, which are the replicates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from jaxfasc.comparison.replicates import FieldOfView, Readings, dishes_of
from jaxfasc.comparison.study import Study, compare
from jaxfasc.tracks.conditions import JOINING, LEAVING, field_of, reading_of, total
from jaxfasc.tracks.following.analysis import Analysis, tested
from jaxfasc.tracks.following.summary import Following

EVENT_COLUMNS = (
    *("condition", "day", "dish", "field", "event", "track", "type", "time", "time_unit"),
    *("x_um", "y_um", "shaft_track", "bundle_size"),
)
_COUNTS = ("counts", "single_shaft_counts", "joining_counts")
_KINDS = ("like", "unlike")


def by_dish(analyses: Mapping[str | None, Analysis]) -> tuple[Study, dict[str, Following]]:
    """The comparison, and what each condition shows, with one count for each of its dishes."""
    fields: list[FieldOfView] = []
    findings = {}
    for name, analysis in analyses.items():
        own, findings[name or ""] = _condition(analysis)
        fields += own
    return compare(fields, [LEAVING, JOINING]), findings


def _condition(analysis: Analysis) -> tuple[list[FieldOfView], Following]:
    surveys = analysis.surveys
    fields = [field_of(each.sample, {}, _counted(analysis, n)) for n, each in enumerate(surveys)]
    dishes = [dish.fields for dish in dishes_of(fields)]
    parts = screened(
        [[analysis.following(number) for number in dish] for dish in dishes],
        [tested([surveys[number] for number in dish]).detected for dish in dishes],
    )
    for number, part in zip(chain(*dishes), chain(*parts), strict=True):
        fields[number] = replace(fields[number], readings=readings_of(part))
    return fields, pooled(analysis.following(), parts)


def screened(
    dishes: list[list[Following]], detected: Sequence[bool | None]
) -> list[list[Following]]:
    """Where most dishes show following, the runs in one that shows none give no rate."""
    if detected.count(True) < detected.count(False):
        return dishes
    return [
        fields if is_detected else [_without_rates(field) for field in fields]
        for fields, is_detected in zip(dishes, detected, strict=True)
    ]


def _counted(analysis: Analysis, number: int) -> dict[str, float]:
    counts: dict[str, float] = {"axons": len(analysis.surveys[number].paths.kind)}
    if analysis.counts(number) is not None:
        events = [each.event for each in analysis.events(number)]
        counts |= {"joinings": events.count("joining"), "leavings": events.count("leaving")}
    return counts


def _without_rates(found: Following) -> Following:
    kinds = {name: _without_rates(kind) for name in _KINDS if (kind := getattr(found, name))}
    changes: dict[str, Any] = {"counts": (), "single_shaft_counts": (), **kinds}
    return replace(found, **changes)


def readings_of(found: Following) -> Readings:
    like = found.like or found
    return {
        LEAVING.key: reading_of(like.single_shaft_counts, like.single_shaft_error),
        JOINING.key: reading_of(found.joining_counts, found.joining_error),
    }


def pooled(found: Following, dishes: Sequence[Sequence[Following]]) -> Following:
    """With one count for each dish, summed over its fields."""
    changes: dict[str, Any] = {}
    for name in _COUNTS:
        own = ([count for field in dish for count in getattr(field, name)] for dish in dishes)
        changes[name] = tuple(total(counts) for counts in own if counts)
    for name in _KINDS:
        if kind := getattr(found, name):
            kinds = [[k for field in dish if (k := getattr(field, name))] for dish in dishes]
            changes[name] = pooled(kind, kinds)
    return replace(found, **changes)


def together(found: Following, parts: Sequence[Following]) -> Following:
    """`found` is the test of all conditions. It gains the rates of those that show following."""
    if not found.detected:
        return found
    changes: dict[str, Any] = {
        name: tuple(count for part in parts for count in getattr(part, name)) for name in _COUNTS
    }
    for name in _KINDS:
        if kind := getattr(found, name):
            changes[name] = together(kind, [k for part in parts if (k := getattr(part, name))])
    error = max(part.single_shaft_error for part in parts)
    return replace(found, single_shaft_error=error, **changes)


def event_rows(analysis: Analysis, types: Sequence[str]) -> Iterator[tuple[Any, ...]]:
    """A row of `EVENT_COLUMNS` for each joining and leaving."""
    for number, survey in enumerate(analysis.surveys):
        sample = survey.sample
        where = (sample.condition, sample.day, sample.dish, sample.name)
        names = range(1, len(sample.kinds) + 1) if sample.names is None else sample.names.tolist()
        for each in analysis.events(number):
            kind = types[sample.kinds[each.axon]] if types else None
            when = (each.time, "s" if sample.in_seconds else "as in the file")
            what = (each.event, names[each.axon], kind)
            place = (round(each.x, 2), round(each.y, 2))
            yield (*where, *what, *when, *place, names[each.shaft], each.bundle_size)
