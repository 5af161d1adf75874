"""CZI, through czifile. Tiles are laid where the stage put them, and later ones lie on top."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple
from xml.etree import ElementTree

import czifile
import imagecodecs
import numpy as np

from jaxfasc.images.formats.stack import MICROMETRES_IN_A_METRE, Stack, stated

_TRANSMITTED = ("Brightfield", "Phase", "DIC", "ObliqueIllumination")
_ZSTD = 5  # this and the next are kinds of compression
_ZSTD_WITH_HEADER = 6
_SETTINGS = {
    "exposure (ns)": "ExposureTime",
    "pixel time (s)": "LaserScanInfo/PixelTime",
    "gain": "DetectorSettings/Gain",
    "digital gain": "DetectorSettings/DigitalGain",
    "binning": "DetectorSettings/Binning",
    "attenuation": "LightSourcesSettings/LightSourceSettings/Attenuation",
    "light": "LightSourcesSettings/LightSourceSettings/Intensity",
}


class _Subblock(NamedTuple):
    scene: int
    start: dict[str, int]
    size: dict[str, int]
    entry: Any


@contextmanager
def stacks(path: str) -> Iterator[list[Stack]]:
    with czifile.CziFile(path) as file:
        entries = file.filtered_subblock_directory
        blocks = [_subblock(entry) for entry in entries if not entry.pyramid_type]
        metadata = ElementTree.fromstring(file.metadata())
        scenes = sorted({block.scene for block in blocks})
        yield [_stack(file, [b for b in blocks if b.scene == scene], metadata) for scene in scenes]


def _subblock(entry: Any) -> _Subblock:
    """Python 3.11 has only the czifile of 2019, in which S is the scene and 0 the colour."""
    is_old = not hasattr(entry, "scene_index")
    axes = entry.axes if is_old else entry.dims
    start = dict(zip(axes, map(int, entry.start), strict=False))
    size = dict(zip(axes, map(int, entry.shape), strict=True))
    if not is_old:
        return _Subblock(entry.scene_index, start, size, entry)
    size["S"] = size.pop("0")
    return _Subblock(start.get("S", 0), start, size, entry)


def _pixels(file: Any, block: _Subblock) -> np.ndarray:
    entry = block.entry
    is_old = not hasattr(entry, "scene_index")
    segment = entry.data_segment() if is_old else entry.read_segment_data(file)
    shape = block.size["Y"], block.size["X"], -1
    if is_old and entry.compression in (_ZSTD, _ZSTD_WITH_HEADER):
        content = _from_zstd(segment.data(raw=True), entry.compression == _ZSTD_WITH_HEADER)
        blue_first = np.frombuffer(content, np.dtype(entry.dtype).base).reshape(shape)
        return blue_first[..., 2::-1]
    return segment.data().reshape(shape)[..., :3]


def _from_zstd(packed: bytes, has_header: bool) -> bytes:
    """The old czifile predates it. A header gives its size, and says if low bytes come first."""
    header = packed[: packed[0]] if has_header else b""
    content = bytes(imagecodecs.zstd_decode(packed[len(header) :]))
    is_split = len(header) == 3 and header[2] & 1
    return np.frombuffer(content, np.uint8).reshape(2, -1).T.tobytes() if is_split else content


def _stack(file: Any, blocks: list[_Subblock], metadata: ElementTree.Element) -> Stack:
    axes = [axis for axis in blocks[0].start if axis not in "S0"]
    first = {axis: min(block.start[axis] for block in blocks) for axis in axes}
    sizes = {a: max(block.start[a] + block.size[a] for block in blocks) - first[a] for a in axes}
    sizes["S"] = min(blocks[0].size.get("S", 1), 3)

    def plane(index: Mapping[str, int]) -> np.ndarray:
        whole = None
        for block in blocks:
            if all(block.start[axis] - first[axis] == at for axis, at in index.items()):
                tile = _pixels(file, block)
                if whole is None:
                    whole = np.zeros((sizes["Y"], sizes["X"], tile.shape[-1]), tile.dtype)
                top, left = (block.start[axis] - first[axis] for axis in "YX")
                whole[top : top + tile.shape[0], left : left + tile.shape[1]] = tile
        if whole is None:
            raise EOFError("a plane is missing")
        return whole if sizes["S"] > 1 else whole[..., 0]

    distances = (f"Metadata/Scaling/Items/Distance[@Id='{axis}']/Value" for axis in "XY")
    x, y = (MICROMETRES_IN_A_METRE * float(metadata.findtext(path) or 0) for path in distances)
    channels = metadata.findall("Metadata/Information/Image/Dimensions/Channels/Channel")

    def acquisition(channel: int) -> dict[str, str]:
        own = channels[channel : channel + 1]
        return stated({name: c.findtext(path) for c in own for name, path in _SETTINGS.items()})

    names = [each.findtext("Fluor") or each.get("Name", "") for each in channels]
    methods = [each.findtext("ContrastMethod") for each in channels]
    transmitted = [number for number, method in enumerate(methods) if method in _TRANSMITTED]
    return Stack(sizes, plane, (x, y) if x and y else None, names, acquisition, transmitted)
