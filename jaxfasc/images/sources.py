"""What `measure` is given: files, arrays and groups of them, and their masks."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfasc.images.formats.planes import Selection
from jaxfasc.images.formats.reader import UnsuitableFileError, fields_in
from jaxfasc.images.formats.recognition import format_of
from jaxfasc.images.micrograph import Micrograph
from jaxfasc.io.file_groups import NamedFile
from jaxfasc.io.text import plain

Source = NamedFile | Micrograph
_OWN_NAME = "{}"


def sources_in(given: Any) -> list[Source]:
    if isinstance(given, Mapping):
        return [
            replace(each, condition=str(name))
            for name, group in given.items()
            for each in sources_in(group)
        ]
    if isinstance(given, str | os.PathLike):
        return [NamedFile(os.fspath(given))]
    if isinstance(given, np.ndarray):
        return [Micrograph(given)]
    if isinstance(given, NamedFile | Micrograph):
        return [given]
    if not isinstance(given, Iterable):
        raise ValueError(f"got a {type(given).__name__}: pass files, arrays or Micrographs")
    return [each for part in given for each in sources_in(part)]


def images_of(source: Source, choice: Selection, pixel_size: Any) -> Iterator[Micrograph]:
    """The positions in one file are fields of one dish."""
    if isinstance(source, Micrograph):
        yield source if pixel_size is None else replace(source, pixel_size=pixel_size)
        return
    dish = source.dish or plain(source.path)
    for image in fields_in(source.path, choice, pixel_size):
        yield replace(image, condition=source.condition, dish=dish, day=source.day)


def mask_path(mask: Any, source: Source) -> str | None:
    """{} in its name stands for the image's path, without the suffix."""
    if not isinstance(mask, str | os.PathLike):
        return None
    path = source.path if isinstance(source, NamedFile) else source.name
    return os.fspath(mask).replace(_OWN_NAME, os.path.splitext(path)[0])


def is_for_each_image(mask: Any) -> bool:
    return isinstance(mask, str | os.PathLike) and _OWN_NAME in os.fspath(mask)


def without_masks(given: list[Source], mask: Any) -> list[Source]:
    """A wildcard such as *.tif also finds the masks that lie beside the images."""
    masks = {os.path.abspath(path) for each in given if (path := mask_path(mask, each))}
    return [
        each
        for each in given
        if isinstance(each, Micrograph) or os.path.abspath(each.path) not in masks
    ]


def mask_of(mask: Any, source: Source, image: Micrograph) -> np.ndarray | None:
    """True on what is left out."""
    path = mask_path(mask, source)
    if mask is None or (path and is_for_each_image(mask) and not os.path.exists(path)):
        return None
    try:
        values = next(fields_in(path, Selection(), None)).pixels if path else np.asarray(mask)
    except UnsuitableFileError:  # whose remedies are flags that do not apply to a mask
        raise ValueError(f"{path} is no mask: save one plane, in black and white") from None
    if values.shape != image.pixels.shape:
        own, wanted = (" by ".join(map(str, each.shape[::-1])) for each in (values, image.pixels))
        raise ValueError(
            f"{path or 'the mask'} has {own} pixels and {image.name} has {wanted}: draw the mask "
            "on the image itself"
        )
    is_lossy = path is not None and format_of(path) == "JPEG"
    return values > (values.max() / 2 if is_lossy else 0)
