"""ND2, through nd2."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import nd2
import numpy as np

from jaxfasc.images.formats.stack import Stack, of_the_file, settings_in

_POSITION = "P"
_TRANSMITTED = {"brightfield", "phaseContrast", "diContrast"}


@contextmanager
def stacks(path: str) -> Iterator[list[Stack]]:
    with nd2.ND2File(path) as file:
        yield [_stack(file, position) for position in range(file.sizes.get(_POSITION, 1))]


def _stack(file: Any, position: int) -> Stack:
    loops = [axis for axis in file.sizes if axis not in "CYXS"]

    def plane(index: Mapping[str, int]) -> np.ndarray:
        place = [position if axis == _POSITION else index[axis] for axis in loops]
        number = np.ravel_multi_index(place, [file.sizes[axis] for axis in loops]) if loops else 0
        frame = file.read_frame(int(number))  # channels first, and a view of the open file
        return np.array(frame[index["C"]] if "C" in index else frame)

    channels = file.metadata.channels or []
    is_calibrated = bool(channels) and all(channels[0].volume.axesCalibrated[:2])
    voxel = file.voxel_size()  # 1 µm where it is not known
    settings = settings_in(file.text_info.get("capturing") or file.text_info.get("description", ""))
    modes = [set(each.microscope.modalityFlags) for each in channels]
    return Stack(
        {axis: size for axis, size in file.sizes.items() if axis != _POSITION},
        plane,
        (voxel.x, voxel.y) if is_calibrated else None,
        [each.channel.name for each in channels],
        lambda _: of_the_file(settings, file.sizes),
        [n for n, own in enumerate(modes) if own & _TRANSMITTED and "fluorescence" not in own],
    )
