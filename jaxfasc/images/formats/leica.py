"""LIF, through liffile. The tiles of a scan that was not merged are separate fields."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import liffile
import numpy as np

from jaxfasc.images.formats.stack import MICROMETRES_IN_A_METRE, Stack, of_the_file, stated

_TILE = "M"
_SETTINGS = {
    "exposure (s)": (".//WideFieldChannelInfo", "ExposureTime"),
    "camera gain": (".//IndividualCameraInfo", "Gain"),
    "gain": (".//Detector[@IsActive='1']", "Gain"),
}


@contextmanager
def stacks(path: str) -> Iterator[list[Stack]]:
    with liffile.LifFile(path) as file:
        images = [
            each for each in file.images if {"X", "Y"} <= set(each.sizes) and not each.is_flim
        ]
        yield [_stack(each, tile) for each in images for tile in range(each.sizes.get(_TILE, 1))]


def _stack(image: Any, tile: int) -> Stack:
    def plane(index: Mapping[str, int]) -> np.ndarray:
        return image.frame(**index, **({_TILE: tile} if _TILE in image.sizes else {}))

    def extent(axis: str, number: int) -> float:
        described = image.xml_element.find(f".//DimensionDescription[@DimID='{number}']")
        if described.get("Unit") != "m" or axis not in image.coords:
            return 0.0
        return MICROMETRES_IN_A_METRE * abs(float(np.diff(image.coords[axis][:2])[0]))

    settings = {
        name: ", ".join(each.get(key) for each in image.xml_element.findall(f"{path}[@{key}]"))
        for name, (path, key) in _SETTINGS.items()
    }
    x, y = extent("X", 1), extent("Y", 2)
    return Stack(
        {axis: size for axis, size in image.sizes.items() if axis != _TILE},
        plane,
        (x, y) if x and y else None,
        [each.get("LUTName", "") for each in image.xml_element.findall(".//ChannelDescription")],
        lambda _: of_the_file(stated(settings), image.sizes),
    )
