"""TIFF, through tifffile: plain, ImageJ's, OME and Zeiss LSM."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from jaxfasc.images.formats.colours import is_lookup_table
from jaxfasc.images.formats.planes import ChoiceError
from jaxfasc.images.formats.stack import (
    MICROMETRES_IN_A_METRE,
    MICROMETRES_IN_AN_INCH,
    Stack,
    of_the_file,
    settings_in,
    stated,
    unless_printed,
)
from jaxfasc.io.units import length_unit, time_unit

_RESOLUTION_UNITS = {2: MICROMETRES_IN_AN_INCH, 3: 1e4, 4: 1e3, 5: 1.0}  # µm, by the tag's value
_TRANSMITTED = ("Brightfield", "Phase", "DIC", "HoffmanModulation", "ObliqueIllumination")


@contextmanager
def stacks(path: str) -> Iterator[list[Stack]]:
    with tifffile.TiffFile(path) as file:
        full = [series for series in file.series if not series.keyframe.is_reduced]
        found = [_stack(file, series) for series in full]
        if file.is_ome:
            images = ElementTree.fromstring(file.ome_metadata or "").findall("{*}Image/{*}Pixels")
            if len(images) == len(found):
                found = list(map(_with_ome, found, images))
        yield found


def _stack(file: tifffile.TiffFile, series: Any) -> Stack:
    page = series.keyframe
    axes = "".join(axis if axis in "XYZTCS" else "Q" for axis in series.axes)
    if (
        page.photometric != tifffile.PHOTOMETRIC.RGB
        and page.compression != tifffile.COMPRESSION.JPEG
    ):
        axes = axes if "C" in axes else axes.replace("S", "C")
    if len(set(axes)) < len(axes):
        raise ChoiceError(
            f"has {len(axes)} axes, and does not say what they are: open it in Fiji, set Image > "
            "Properties, and save it again"
        )
    sizes = dict(zip(axes, series.shape, strict=True))
    stated_planes = (file.imagej_metadata or {}).get("images", 1)
    if series.size < stated_planes * sizes["X"] * sizes["Y"] and len(file.series) == 1:
        raise EOFError(f"it holds fewer than its {stated_planes} planes")
    outer, inner = axes[: len(axes) - page.ndim], axes[len(axes) - page.ndim :]
    palette = _palette(file, page)

    def plane(index: Mapping[str, int]) -> np.ndarray:
        place = tuple(index[axis] for axis in outer)
        if series.dataoffset is not None and len(series.pages) == 1 and outer:
            pixels = file.asarray(series=series, out="memmap")[place]  # ImageJ's, above 4 GB
        else:
            number = int(np.ravel_multi_index(place, series.shape[: len(outer)])) if outer else 0
            _check_whole(series.pages[number])
            pixels = series.pages[number].asarray()
        pixels = pixels[tuple(slice(None) if axis in "YXS" else index[axis] for axis in inner)]
        if "S" not in inner:
            return pixels if palette is None else palette.take(pixels, axis=0)
        return np.moveaxis(pixels, inner.index("S"), -1)[..., :3]

    description = f"{page.description}\n{(file.imagej_metadata or {}).get('Info', '')}"
    settings = {} if file.is_ome else of_the_file(settings_in(description), sizes)
    colours = {"S": 3} if "S" in sizes or palette is not None else {}  # without alpha
    return Stack(sizes | colours, plane, _pixel_size(file, page), acquisition=lambda _: settings)


def _palette(file: tifffile.TiffFile, page: Any) -> np.ndarray | None:
    """Its colours, if the values only number them, as where a paint program saved the file."""
    is_scientific = file.is_imagej or file.is_ome or file.is_lsm or page.bitspersample > 8
    if page.photometric != tifffile.PHOTOMETRIC.PALETTE or is_scientific:
        return None
    shift = 8 if page.colormap.max() > 255 else 0  # some programs write only 8 of its 16 bits
    colours = (page.colormap.T >> shift).astype(np.uint8)
    return None if is_lookup_table(colours) else colours


def _check_whole(page: Any) -> None:
    """tifffile fills what is missing with zeros."""
    if page is None:
        raise EOFError("a plane is missing, or is in another file")
    end = max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
    if end > page.parent.filehandle.size:
        raise EOFError("it ends before its pixels do")


def _pixel_size(file: tifffile.TiffFile, page: Any) -> tuple[float, float] | None:
    if lsm := file.lsm_metadata:
        x, y = (MICROMETRES_IN_A_METRE * lsm[f"VoxelSize{axis}"] for axis in "XY")
        return x, y
    if "XResolution" not in page.tags or not all(page.resolution):
        return None
    x, y = page.resolution  # pixels in a unit
    imagej = file.imagej_metadata or {}
    if unit := length_unit(str(imagej.get("unit", ""))):
        unit_y = length_unit(str(imagej.get("yunit", ""))) or unit
        is_small = unit <= 1  # Fiji turns dots an inch into centimetres, but not into these
        return (unit / x, unit_y / y) if is_small else unless_printed(unit / x, unit_y / y)
    unit = _RESOLUTION_UNITS.get(page.resolutionunit)
    return unless_printed(unit / x, unit / y) if unit else None


def _with_ome(stack: Stack, pixels: ElementTree.Element) -> Stack:
    channels = pixels.findall("{*}Channel")

    def extent(axis: str) -> float:
        unit = length_unit(pixels.get(f"PhysicalSize{axis}Unit", "µm")) or 0
        return unit * float(pixels.get(f"PhysicalSize{axis}", 0))

    def acquisition(channel: int) -> dict[str, str]:
        settings: dict[str, object] = {}
        plane = pixels.find(f"{{*}}Plane[@TheC='{channel}'][@ExposureTime]")
        if plane is not None and (unit := time_unit(plane.get("ExposureTimeUnit", "s"))):
            settings["exposure (s)"] = unit * float(plane.attrib["ExposureTime"])
        for own in channels[channel : channel + 1]:
            for detector in own.findall("{*}DetectorSettings"):
                settings |= {
                    key.lower(): detector.get(key) for key in ("Gain", "Voltage", "Binning")
                }
            for source in own.findall("{*}LightSourceSettings"):
                settings["attenuation"] = source.get("Attenuation")
        return stated(settings)

    x, y = extent("X"), extent("Y")
    methods = [channel.get("ContrastMethod") for channel in channels]
    return replace(
        stack,
        pixel_size=(x, y or x) if x else stack.pixel_size,
        channel_names=[channel.get("Name") or channel.get("Fluor") or "" for channel in channels],
        acquisition=acquisition,
        transmitted=[number for number, method in enumerate(methods) if method in _TRANSMITTED],
    )
