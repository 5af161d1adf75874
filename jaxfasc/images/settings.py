"""Whether images were taken alike, as far as their files say."""

from collections.abc import Mapping, Sequence

from jaxfasc.io.text import plain

_LISTED = 4  # values of a setting


def unequal_settings(settings: Sequence[Mapping[str, str]]) -> str:
    """As in "exposure (s): 0.1, 0.2; gain: 1, 4". It is empty if no stated setting differs."""
    values: dict[str, dict[str, None]] = {}
    for own in settings:
        for name, value in own.items():
            values.setdefault(name, {})[plain(str(value))] = None
    unequal = {name: list(each) for name, each in values.items() if len(each) > 1}
    return "; ".join(
        f"{plain(name)}: {', '.join(each[:_LISTED])}{', …' if each[_LISTED:] else ''}"
        for name, each in unequal.items()
    )
