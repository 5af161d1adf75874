"""Whether images were taken alike, as far as their files say."""

from collections.abc import Mapping, Sequence

import numpy as np

from jaxfasc.io.text import plain

Settings = Sequence[Mapping[str, str]]  # of each image
OF_ANY_CHANNEL = " (of any channel)"  # ends the name of a setting that may not be the axons'
_LISTED = 4  # values of a setting
_BY_CHANCE = 4  # pixels that may share the highest value without having been clipped
_FEWEST_ALIKE = 4  # images, which chance does not saturate equally
_ALIKE = 1.25  # a factor


def unequal_settings(settings: Settings) -> str:
    """As in "exposure (s): 0.1, 0.2; gain: 1, 4". It is empty if no stated setting differs."""
    return _in_words({name: own for name, own in _values(settings).items() if len(own) > 1})


def confounded(one: Settings, other: Settings) -> str:
    """Likewise, the settings of which two groups share no value."""
    first, second = _values(one), _values(other)
    apart = [name for name in first if name in second and set(first[name]).isdisjoint(second[name])]
    return _in_words({name: first[name] + second[name] for name in apart})


def at_full_scale(pixels: np.ndarray) -> int:
    """How many have the highest value of their type, if some also have 0."""
    full = 1.0 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
    ends = tuple(each.reduce(pixels, axis=None) for each in (np.fmin, np.fmax))
    return int(np.count_nonzero(pixels == full)) if ends == (0, full) else 0


def each_stretched(counts: Sequence[int]) -> bool:
    """From `at_full_scale`. Automatic contrast saturates a single pixel, or a fixed share."""
    if len(counts) < 2 or not min(counts):
        return False
    are_alike = len(counts) >= _FEWEST_ALIKE and max(counts) <= _ALIKE * min(counts)
    return are_alike or max(counts) <= _BY_CHANCE


def _values(settings: Settings) -> dict[str, list[str]]:
    names = dict.fromkeys(name for own in settings for name in own)
    return {
        name: list(dict.fromkeys(str(own[name]) for own in settings if name in own))
        for name in names
    }


def _in_words(values: Mapping[str, list[str]]) -> str:
    listed = (
        f"{name}: {', '.join(own[:_LISTED])}{', …' if own[_LISTED:] else ''}"
        for name, own in values.items()
    )
    return plain("; ".join(listed))
