"""PNG and JPEG, through Pillow."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, JpegImagePlugin, PngImagePlugin

from jaxfasc.images.formats.colours import is_lookup_table
from jaxfasc.images.formats.recognition import format_of
from jaxfasc.images.formats.stack import MICROMETRES_IN_AN_INCH, Stack, stated, unless_printed

_BIT_DEPTH = 24  # its place in a PNG file
_GREY_MODES = ("1", "L", "LA", "I", "I;16", "F")


@contextmanager
def stacks(path: str) -> Iterator[list[Stack]]:
    # Image.open would refuse a large mosaic by a limit of its own.
    is_png = format_of(path) == "PNG"
    with (PngImagePlugin.PngImageFile if is_png else JpegImagePlugin.JpegImageFile)(path) as image:
        with open(path, "rb") as file:
            is_deep = is_png and file.read(_BIT_DEPTH + 1)[-1] == 16
        is_grey = image.mode in _GREY_MODES or _has_lookup_table(image)

        def plane(_: Mapping[str, int]) -> np.ndarray:
            if is_png:  # decoding skips the checksums, and takes a tail of zeros for black
                with PngImagePlugin.PngImageFile(path) as unread:
                    unread.verify()
            if is_deep and not is_grey:
                return _deep_colours(path)
            if is_grey:
                return np.asarray(image.getchannel(0) if image.mode == "LA" else image)
            return np.asarray(image if image.mode == "RGB" else image.convert("RGB"))

        dots = [float(each) for each in image.info.get("dpi", (0, 0))]
        size = unless_printed(*(MICROMETRES_IN_AN_INCH / n for n in dots)) if all(dots) else None
        camera = {} if is_png else image.getexif().get_ifd(ExifTags.IFD.Exif)
        settings = {
            "exposure (s)": camera.get(ExifTags.Base.ExposureTime),
            "gain (ISO)": camera.get(ExifTags.Base.ISOSpeedRatings),
        }
        sizes = {"Y": image.height, "X": image.width, "S": 1 if is_grey else 3}
        yield [Stack(sizes, plane, size, acquisition=lambda _: stated(settings))]


def _has_lookup_table(image: Image.Image) -> bool:
    if image.mode != "P" or image.palette is None:
        return False
    return is_lookup_table(np.array(list(image.palette.palette)).reshape(-1, 3))


def _deep_colours(path: str) -> np.ndarray:
    """Pillow would keep only 8 of their 16 bits."""
    import imagecodecs

    colours = imagecodecs.png_decode(Path(path).read_bytes())
    is_grey_and_alpha = colours.shape[-1] == 2
    return colours[..., [0, 0, 0]] if is_grey_and_alpha else colours[..., :3]
