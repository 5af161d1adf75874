"""Splits files into their samples: each is one field, in a dish, under one condition."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jaxfasc.model.parameters import MAX_TYPES
from jaxfasc.tracks.data import Tracks
from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.stems import Stems, stems_of

_MANY = 0.1  # of the tracks
_NEARLY_ALL = 0.9  # of the tracks


@dataclass(frozen=True, eq=False)
class Sample:
    """In µm, and in seconds if `in_seconds`. `kinds` and `names` are those of the Tracks' axons.

    Samples are fields of one dish if their `condition`, `day` and `dish` are equal.
    """

    name: str | None
    condition: str | None
    stems: Stems
    kinds: Array
    in_seconds: bool
    dish: str = "1"
    day: str | None = None
    names: Array | None = None


class _Field(NamedTuple):
    name: str | None
    condition: str | None
    day: str | None
    dish: str
    axons: Array


@contextlib.contextmanager
def blamed_on(sample: str | None) -> Iterator[None]:
    """Names the sample in a refusal."""
    try:
        yield
    except ValueError as error:
        if sample is None:
            raise
        raise type(error)(f"sample {sample!r}: {error}") from None


def under_condition(tracks: Tracks, name: str) -> Tracks:
    """All of a file's axons, unless it tells several conditions apart by itself."""
    return labelled(tracks, "condition", name)


def labelled(tracks: Tracks, level: str, name: str) -> Tracks:
    """With `name` as the condition, dish or day of all its axons."""
    own = getattr(tracks, level)
    if own is not None and (count := len(np.unique(own))) > 1:
        raise ValueError(
            f"a file that is given the {level} {name!r} has {count} of its own: give it no "
            f"{level}, or remove that column from it"
        )
    changes: dict[str, Any] = {level: name}
    return replace(tracks, **changes)


def samples_of(
    files: Sequence[Tracks], types: int | None, reach: float
) -> tuple[list[Sample], list[str]]:
    """The samples, and the labels of the types. `types` = 1 ignores the labels."""
    labels, samples = _type_labels(files, types), []
    for tracks, fields in zip(files, _fields_by_file(files), strict=True):
        kinds = np.zeros(tracks.axons, np.int64)
        if len(labels) > 1 and tracks.axon_type is not None:
            kinds = np.array([labels.index(label) for label in tracks.axon_type.tolist()])
        for name, condition, day, dish, chosen in fields:
            with blamed_on(name):
                stems = stems_of(tracks if chosen.all() else tracks.select(chosen))
                if np.ptp(stems.xy, axis=0).max() < 2 * reach:
                    raise ValueError(
                        f"the whole field is under {2 * reach:g} µm across, twice a growth cone's "
                        "reach, so no fascicles can be told apart: check the scale and the cone's "
                        "reach"
                    )
            in_seconds = stems.timed and tracks.time_unit == "s"
            names = None if tracks.name is None else tracks.name[chosen]
            samples.append(
                Sample(name, condition, stems, kinds[chosen], in_seconds, dish, day, names)
            )
    if len({not sample.condition for sample in samples}) > 1:
        raise ValueError(
            "some axons have no condition: name one for every file, or for every row of the "
            "column called condition"
        )
    return samples, labels


def _fields_by_file(files: Sequence[Tracks]) -> list[list[_Field]]:
    """A dish goes on in other files only if it has a name, and is alone in its file."""
    by_file = [list(_fields(tracks)) for tracks in files]
    dishes = [{(each.condition, each.day, each.dish) for each in fields} for fields in by_file]
    files_with = Counter(dish for own in dishes for dish in own)
    for index, (tracks, fields) in enumerate(zip(files, by_file, strict=True)):
        if tracks.dish is not None and tracks.dish[0] and len(dishes[index]) == 1:
            continue
        for at, field in enumerate(fields):
            if files_with[field.condition, field.day, field.dish] > 1:
                fields[at] = field._replace(dish=f"{field.dish} of file {index + 1}")
    return by_file


def _fields(tracks: Tracks) -> Iterator[_Field]:
    """A name that recurs gets in front of it what tells its fields apart."""
    levels = (tracks.condition, tracks.day, tracks.dish, tracks.sample)
    columns = [np.full(tracks.axons, "") if labels is None else labels for labels in levels]
    labels = np.column_stack(columns)
    fields = list(dict.fromkeys(map(tuple, labels.tolist())))
    telling: list[int] = []
    for level in range(len(levels) - 1):
        names = {(field[-1], *(field[at] for at in telling)) for field in fields}
        if len({(field[-1], *field[: level + 1]) for field in fields}) > len(names):
            telling.append(level)
    for field in fields:
        condition, day, dish, sample = field
        name = "/".join(filter(None, (*(field[at] for at in telling), sample))) or None
        dish = (sample if tracks.dish is None else dish or day) or "1"
        yield _Field(name, condition or None, day or None, dish, np.all(labels == field, axis=1))


def _type_labels(files: Sequence[Tracks], types: int | None) -> list[str]:
    typed = [tracks.axon_type for tracks in files if tracks.axon_type is not None]
    distinct = {str(label) for some in typed for label in np.unique(some)}
    labels = sorted(distinct, key=lambda label: (len(label) if label.isdecimal() else 0, label))
    if types == 1 or (types is None and len(labels) < 2):
        return []
    remedy = "label every axon in a column called type, or give types 1 to treat all alike"
    if len(typed) < len(files) or "" in labels:
        raise ValueError(f"some axons have no type: {remedy}")
    if len(labels) > (types or MAX_TYPES):
        raise ValueError(
            f"the axons have {len(labels):,} types, more than {types or MAX_TYPES}: {remedy}"
        )
    return labels if len(labels) > 1 else []


def about_starts(inside: float, at_once: float) -> Iterator[str]:
    """Notes, from the shares of tracks that begin well inside the field and in the first frame."""
    if inside > _MANY:
        yield (
            f"{inside:.0%} of the axons begin well inside the field. The shafts behind them are "
            "not seen, although cones may follow them."
        )
    if at_once > _NEARLY_ALL:
        yield (
            "Nearly all tracks begin at one time. If the file counts each track's time from its "
            "own start, it cannot tell which axon came first: export the times of the recording."
        )
