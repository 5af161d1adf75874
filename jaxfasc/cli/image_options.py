"""The flags for images, and whether a command was given images or tracks."""

from collections.abc import Sequence

from jaxfasc.cli.options import options, setting
from jaxfasc.images.formats.recognition import is_image
from jaxfasc.io.config import Values, flag_name

READING_KEYS = ("channel", "frame", "plane", "series")
_IMAGE_KEYS = (*READING_KEYS, "mask", "single_axons", "edge")
_SHARED_KEYS = ("pixel_size", "direction", "levels")
_OUTPUT_KEYS = ("out", "overwrite", "plots", "json", "picture_format")

image_reading_options = options(
    setting("channel", "N|NAME", "Images: that of the axons, from 0.", "the only one"),
    setting("frame", "N", "Images: of a series in time, from 0.", "0"),
    setting("plane", "N|sum", "Images: of a stack in z, from 0.", "sum"),
    setting("series", "N", "Images: one of a file's positions, from 0.", "each"),
    setting("mask", "FILE", "Images: white on what to leave out. {} is each image's name."),
)
image_options = options(
    setting("single-axons", "FILES", "Images: of single axons, taken alike. Gives sizes in axons."),
    setting("edge", "NAME", "Images: where axons start: top, bottom, left, right or rim.", "found"),
    image_reading_options,
)


def are_images(paths: Sequence[str], values: Values) -> bool:
    """Refuses a mixture of images and tracks, and a flag that is for the other kind."""
    images = [path for path in paths if is_image(path)]
    others = [path for path in paths if path not in images]
    if images and others:
        raise ValueError(
            f"{images[0]} is an image and {others[0]} is not, or does not exist: give only images, "
            "or only tracks"
        )
    for key in values:
        if images and key not in (*_IMAGE_KEYS, *_SHARED_KEYS, *_OUTPUT_KEYS):
            raise ValueError(f"--{flag_name(key)} is for tracks, and {images[0]} is an image")
        if not images and key in _IMAGE_KEYS:
            raise ValueError(
                f"--{flag_name(key)} is for images, and {others[0]} is none, or does not exist"
            )
    return bool(images)


def refuse_images(paths: Sequence[str]) -> None:
    for path in filter(is_image, paths):
        raise ValueError(
            f"{path} is an image, which gives no E_h: it cannot tell adhesion from shafts that "
            "zipper later, from axons that set out together, or from brighter axons. For its "
            "bundle sizes, and to compare conditions, use jaxfasc measure"
        )
