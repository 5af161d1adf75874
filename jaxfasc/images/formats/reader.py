"""Opens any image, and turns whatever goes wrong into a message that names the file."""

import importlib
import logging
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from jaxfasc.images.formats.planes import ChoiceError, Selection, channels_of, chosen, micrograph_of
from jaxfasc.images.formats.recognition import format_of
from jaxfasc.images.formats.stack import Stack
from jaxfasc.images.micrograph import Micrograph
from jaxfasc.io.text import plain
from jaxfasc.tracks.calibration import length

MOST_PIXELS = 250_000_000  # in a plane, which then takes about 4 GB
_MOST_PIXELS_SUMMED = 4_000_000_000  # over z, which take about a minute to read
_MODULES = {
    "TIFF": "tiff",
    "PNG": "png_jpeg",
    "JPEG": "png_jpeg",
    "CZI": "zeiss",
    "ND2": "nikon",
    "LIF": "leica",
}
_LOGGERS = ("tifffile", "czifile", "liffile")
# tifffile only logs these, and reads what is left as if it were all. Tag 270 is the description.
_LOST_END = re.compile("invalid page offset|TiffTag 270 .* invalid value offset")
_OTHER_SIZE = 0.02  # by which a given pixel size may differ from the file's without a note
_LOSSY = (
    "JPEG alters grey values, and is often not in proportion to the light. Prefer the original."
)


class UnsuitableFileError(ValueError):
    """A `ChoiceError` that names its file."""


def read(
    path: str | os.PathLike[str],
    *,
    pixel_size: float | str | None = None,
    channel: int | str | None = None,
    frame: int | None = None,
    plane: int | str | None = None,
    series: int | None = None,
) -> Micrograph:
    """One channel of a TIFF, PNG, JPEG, CZI, ND2 or LIF file. Numbers count from 0.

    Args:
        path: The file.
        pixel_size: In place of the file's own.
        channel: A number or a name. It is needed unless the file shows only one dye.
        frame: Of a series in time. The default is the first.
        plane: Of a stack in z. The default is "sum".
        series: It is needed if the file holds several positions or images.
    """
    choice = Selection(channel, frame, plane, series)
    if series is None and (count := len(headers(path))) > 1:
        raise ValueError(f"{path} holds {count} images: choose a series from 0 to {count - 1}")
    (image,) = fields_in(path, choice, pixel_size)
    return image


def fields_in(path: str | os.PathLike[str], choice: Selection, size: Any) -> Iterator[Micrograph]:
    """Each position in the file, or the chosen one. They are read one at a time."""
    given = length("pixel_size", size)
    with _opened(path) as found:
        numbers = list(range(len(found)))
        if choice.series is not None and len(found) > 1:
            numbers = [chosen("series", choice.series, len(found))]
        for number in numbers:
            stack = found[number]
            _check_size(stack, summed=choice.plane in (None, "sum"))
            name = plain(os.fspath(path)) + (f" [{number}]" if len(found) > 1 else "")
            image = micrograph_of(stack, name, choice)
            notes = [*image.notes, *([_LOSSY] if format_of(path) == "JPEG" else [])]
            if len(found) == 1 and choice.series not in (None, 0, "0"):
                notes.append(f"Its only series is measured, in place of series {choice.series}.")
            if given and image.pixel_size and abs(given / image.pixel_size - 1) > _OTHER_SIZE:
                notes.append(f"The pixel size given replaces its own, {image.pixel_size:.4g} µm.")
            yield replace(image, pixel_size=given or image.pixel_size, notes=tuple(notes))


def headers(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """What the file says of each position in it."""
    with _opened(path) as found:
        return [
            {
                "width": stack.sizes["X"],
                "height": stack.sizes["Y"],
                "pixel_size": stack.pixel_size and stack.pixel_size[0],
                "channels": channels_of(stack),
                "planes": stack.sizes.get("Z", 1),
                "frames": stack.sizes.get("T", 1),
                "unlabelled_pages": stack.sizes.get("Q", 0),
            }
            for stack in found
        ]


def _check_size(stack: Stack, summed: bool) -> None:
    width, height = stack.sizes["X"], stack.sizes["Y"]
    if width * height > MOST_PIXELS:
        raise ChoiceError(
            f"has {width:,} by {height:,} pixels, more than the limit of {MOST_PIXELS // 10**6} "
            "megapixels: bin it, or cut it into fields"
        )
    if summed and width * height * stack.sizes.get("Z", 1) > _MOST_PIXELS_SUMMED:
        raise ChoiceError(
            f"has more than the limit of {_MOST_PIXELS_SUMMED // 10**6:,} megapixels in its "
            "planes: choose one with --plane, or sum them first"
        )


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[list[Stack]]:
    kind = format_of(path)
    if not os.path.isfile(path):
        problem = "is not a file" if os.path.exists(path) else "does not exist"
        raise ValueError(f"{path} {problem}: check its name")
    if kind is None:
        raise ValueError(f"{path} is none of {', '.join(_MODULES)}: save it as a TIFF, as Fiji can")
    try:
        module = importlib.import_module(f"jaxfasc.images.formats.{_MODULES[kind]}")
    except ImportError as error:
        raise ValueError(
            f"{path} is a {kind} file, which needs the package {error.name}: install the extra "
            'with pip install "jaxfasc[microscopes]" (".[microscopes]" in a clone), or save '
            "the image as a TIFF"
        ) from None
    try:
        with _remarks() as remarks, module.stacks(os.fspath(path)) as found:
            if any(map(_LOST_END.search, remarks)):
                raise EOFError("its last pages or its description are missing")
            if not found:
                raise EOFError("it holds no image")
            yield found
    except ChoiceError as error:
        raise UnsuitableFileError(f"{path} {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # each decoder has errors of its own
        raise ValueError(
            f"{path} cannot be read as {kind} ({plain(str(error))[:200] or 'it is malformed'}). It "
            "may be cut short or spoilt: copy or export it again"
        ) from error


@contextmanager
def _remarks() -> Iterator[list[str]]:
    """The libraries log every odd tag. That is kept from the user, and gathered."""
    remarks: list[str] = []

    def gather(record: logging.LogRecord) -> bool:
        remarks.append(record.getMessage())
        return False

    with ExitStack() as undo:
        for logger in map(logging.getLogger, _LOGGERS):
            logger.addFilter(gather)
            undo.callback(logger.removeFilter, gather)
        yield remarks
