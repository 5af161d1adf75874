"""What every format gives: a stack's header, and a way to read its planes."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxfasc.images.settings import OF_ANY_CHANNEL

MICROMETRES_IN_A_METRE = 1e6
MICROMETRES_IN_AN_INCH = 25_400
_FINEST_PRINT = 9600  # dots an inch, which are 2.6 µm each
_SETTING = re.compile(
    r"""^[\s"]*([\w |#.()-]*?(?:exposure|gain)[\w |#.()-]*?)["\s]*[=:]["\s]*(\d[^\r\n,"]*)""",
    re.IGNORECASE | re.MULTILINE,
)
_LONGEST_DESCRIPTION = 200_000  # characters that are searched for settings


@dataclass(frozen=True)
class Stack:
    """One position of the stage. No pixel is read until `plane` is called.

    Attributes:
        sizes: Of the axes: X, Y, C for channels, S for red, green and blue, Z, T, and Q if the
            file does not say what its pages are.
        plane: Takes an index for each axis but X, Y and S, and gives Y by X, or Y by X by S.
        pixel_size: In µm, along x and y.
        acquisition: Takes a channel's number, and gives its exposure, gain and the like.
        transmitted: The channels that the file calls bright field, phase contrast or DIC.
    """

    sizes: Mapping[str, int]
    plane: Callable[[Mapping[str, int]], np.ndarray]
    pixel_size: tuple[float, float] | None = None
    channel_names: Sequence[str] = ()
    acquisition: Callable[[int], dict[str, str]] = lambda channel: {}
    transmitted: Sequence[int] = field(default_factory=list)


def unless_printed(x: float, y: float) -> tuple[float, float] | None:
    """Programs write a screen's or a printer's resolution where they know no pixel size."""
    is_microscopic = 0 < x < 0.99 * MICROMETRES_IN_AN_INCH / _FINEST_PRINT
    return (x, y) if is_microscopic else None


def settings_in(description: str) -> dict[str, str]:
    """Lines such as "Exposure: 100 ms", which many programs leave in a file."""
    found: dict[str, list[str]] = {}
    for name, value in _SETTING.findall(description[:_LONGEST_DESCRIPTION]):
        found.setdefault(name.strip().lower(), []).append(value.strip())
    return {name: ", ".join(values) for name, values in found.items()}


def of_the_file(settings: dict[str, str], sizes: Mapping[str, int]) -> dict[str, str]:
    """With several channels, one that differs may be another dye's, and do no harm."""
    suffix = OF_ANY_CHANNEL if sizes.get("C", 1) > 1 else ""
    return {name + suffix: value for name, value in settings.items()}


def stated(settings: Mapping[str, object]) -> dict[str, str]:
    """Those that have a value, with numbers spelt in one way."""
    return {name: _spelt(value) for name, value in settings.items() if value not in (None, "")}


def _spelt(value: object) -> str:
    try:
        return f"{float(str(value)):.3g}"
    except ValueError:
        return str(value)
