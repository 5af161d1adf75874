"""From a stack to one grey image: the channel, the frame, and the sum over z."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxfasc.checks import whole
from jaxfasc.images.formats import colours
from jaxfasc.images.formats.colours import COLOURS
from jaxfasc.images.formats.stack import Stack
from jaxfasc.images.micrograph import Micrograph, clipped
from jaxfasc.io.text import plain
from jaxfasc.io.units import bare

_UNEQUAL_SIDES = 0.01  # of a pixel, up to which it counts as square


class ChoiceError(ValueError):
    """The file is sound, but what to measure in it is not plain."""


@dataclass(frozen=True)
class Selection:
    """As for `read`."""

    channel: int | str | None = None
    frame: int | str | None = None
    plane: int | str | None = None
    series: int | str | None = None


def channels_of(stack: Stack) -> list[str]:
    """Their names, which may be empty."""
    count = stack.sizes.get("C", 1)
    if count == 1 and stack.sizes.get("S", 1) > 1:
        return list(COLOURS)
    return [*map(plain, stack.channel_names), *[""] * count][:count]


def listed(names: list[str]) -> str:
    return ", ".join(f"{n} ({name})" if name else str(n) for n, name in enumerate(names))


def chosen(name: str, value: Any, count: int) -> int:
    try:
        return whole(name, bare(value), 0, count - 1)
    except ValueError:
        raise ChoiceError(f"has no {name} {value}: choose from 0 to {count - 1}") from None


def micrograph_of(stack: Stack, name: str, choice: Selection) -> Micrograph:
    notes: list[str] = []
    stack = _labelled(stack, choice)
    index = {axis: 0 for axis in stack.sizes if axis not in "XYS"}
    if others := [axis for axis in index if axis not in "CZT" and stack.sizes[axis] > 1]:
        raise ChoiceError(f"has the axis {others[0]}, which is not read: save one plane as a TIFF")
    channel = _channel(stack, choice.channel)
    if channel in stack.transmitted:
        raise ChoiceError(
            f"calls channel {channel} bright field, phase contrast or DIC, in which the light of "
            "axons does not add: only fluorescence can be measured"
        )
    frames, planes = stack.sizes.get("T", 1), stack.sizes.get("Z", 1)
    names = channels_of(stack)
    for flag, count in {"frame": frames, "channel": len(names), "plane": planes}.items():
        asked = getattr(choice, flag)
        if count > 1 or asked is None or str(asked).casefold() in ("0", "sum", names[0].casefold()):
            continue
        # ImageJ calls the pages of any plain stack planes in z, whatever they are.
        if planes > 1 and choice.plane is None:
            raise ChoiceError(
                f"has one {flag}, and calls its {planes} pages planes in z: if they are {flag}s, "
                "choose one with --plane"
            )
        # No refusal, since the flags serve every file, and the single axons may be one plane.
        notes.append(f"Its only {flag} is measured, in place of {flag} {asked}.")
    frame = chosen("frame", choice.frame or 0, frames) if frames > 1 else 0
    if frames > 1:
        notes.append(f"Frame {frame} of {frames} is measured, counting from 0. --frame chooses.")
    depths = list(range(planes))
    if planes > 1 and choice.plane not in (None, "sum"):
        depths = [chosen("plane", choice.plane, planes)]
    elif planes > 1:
        notes.append(f"Its {planes} planes in z are summed, since light adds. --plane chooses one.")

    has_channels = stack.sizes.get("C", 1) > 1
    colour = None if has_channels else channel
    total: Any = None
    for depth in depths:
        wanted = {"C": channel if has_channels else 0, "T": frame, "Z": depth}
        pixels = stack.plane({axis: wanted.get(axis) or 0 for axis in index})
        if pixels.ndim == 3:
            colour = _colour(pixels, colour, notes)
            pixels = np.ascontiguousarray(pixels[..., colour])
        if len(depths) == 1:
            total, saturated = pixels, None
        elif total is None:
            total, saturated = pixels.astype(np.float32), clipped(pixels)
        else:
            total += pixels
            saturated |= clipped(pixels)
    acquisition = stack.acquisition((channel or 0) if has_channels else 0)
    size = _square(stack.pixel_size)
    return Micrograph(
        total,
        size,
        name,
        acquisition=acquisition,
        planes=len(depths),
        saturated=saturated,
        notes=tuple(notes),
    )


def _labelled(stack: Stack, choice: Selection) -> Stack:
    """Pages that the file does not explain are what the user's flag says."""
    pages = stack.sizes.get("Q", 1)
    if pages == 1:
        return stack
    flags = {"Z": choice.plane, "T": choice.frame, "C": choice.channel}
    axis = next((a for a, flag in flags.items() if flag is not None and a not in stack.sizes), None)
    if axis is None:
        raise ChoiceError(
            f"has {pages} pages, and does not say whether they are channels, times or planes in "
            f"z: choose one of 0 to {pages - 1} with --channel, --frame or --plane, or add them "
            "with --plane sum"
        )

    def plane(index: Any) -> np.ndarray:
        return stack.plane({("Q" if a == axis else a): at for a, at in index.items()})

    sizes = {(axis if a == "Q" else a): size for a, size in stack.sizes.items()}
    return Stack(sizes, plane, stack.pixel_size, acquisition=stack.acquisition)


def _channel(stack: Stack, asked: int | str | None) -> int | None:
    """None leaves the choice among red, green and blue to their content."""
    names = channels_of(stack)
    if len(names) == 1:
        return 0
    if asked is None and names == list(COLOURS):
        return None
    wanted = str(asked).strip().casefold()
    numbered = [n for n in range(len(names)) if wanted == str(n)]
    named = [n for n, name in enumerate(names) if wanted == name.casefold()]
    if asked is not None and len(numbered or named) == 1:
        return (numbered or named)[0]
    problem = f"has {len(names)} channels" if asked is None else f"has no channel {asked!r}"
    raise ChoiceError(f"{problem}: choose that of the axons with --channel, from {listed(names)}")


def _colour(pixels: np.ndarray, asked: int | None, notes: list[str]) -> int:
    if colours.has_false_colours(pixels):
        raise ChoiceError(
            "is in false colours, none of which is in proportion to the light: give the grey "
            "values, as they were before the lookup table"
        )
    if asked is not None:
        return asked
    if (best := colours.only_dye(pixels)) is None:
        raise ChoiceError(
            "shows different things in its colours: choose that of the axons with --channel, "
            f"from {listed(list(COLOURS))}"
        )
    if not colours.is_grey(pixels):
        notes.append(f"Its {COLOURS[best]} channel is measured, the strongest. --channel chooses.")
    return best


def _square(size: tuple[float, float] | None) -> float | None:
    if size is None or not all(0 < side < np.inf for side in size):
        return None
    if abs(size[0] / size[1] - 1) > _UNEQUAL_SIDES:
        raise ChoiceError(
            f"has pixels of {size[0]:.3g} by {size[1]:.3g} µm: scale it to square ones first"
        )
    return size[0]
