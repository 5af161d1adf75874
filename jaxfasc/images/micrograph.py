"""One channel of one field."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from jaxfasc.tracks.calibration import length

_FEWEST_CLIPPED = 8  # pixels; fewer may share the highest value by chance
_PILE_UP = 2  # times as many pixels at the highest value as at the next
_TRIED_VALUES = 2


@dataclass(frozen=True, eq=False)
class Micrograph:
    """A grey image, from `read` or from an array of your own.

    Attributes:
        pixels: Rows by columns, in proportion to the light but for an offset. NaN is blank.
        pixel_size: In µm, or None if it is not known.
        name: For the report.
        condition: Images are compared by it.
        dish: Images that share it, their condition and their day are fields of one dish. With
            none, an image is a dish by itself.
        day: Or litter, or batch: whatever dishes of any condition may share.
        acquisition: Exposure, gain and the like, as far as the file states them.
        planes: How many were summed over z.
        saturated: True where the detector was at its limit. With None, it is found from `pixels`.
        notes: What was chosen in reading the file.
    """

    pixels: np.ndarray = field(repr=False)
    pixel_size: float | None = None
    name: str = "image"
    condition: str | None = None
    dish: str | None = None
    day: str | None = None
    acquisition: Mapping[str, str] = field(default_factory=dict)
    planes: int = 1
    saturated: np.ndarray | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        pixels = np.asarray(self.pixels)
        if pixels.ndim != 2 or pixels.dtype.kind not in "buif" or not pixels.size:
            raise ValueError(
                f"{self.name} has the shape {pixels.shape} and the type {pixels.dtype}: give one "
                "channel of one plane, as rows by columns of real numbers"
            )
        if pixels.dtype.kind == "b":
            pixels = pixels.astype(np.uint8)
        if pixels.dtype.kind == "f" and np.isinf(pixels).any():
            pixels = np.where(np.isinf(pixels), np.nan, pixels)
        object.__setattr__(self, "pixels", pixels)
        object.__setattr__(self, "pixel_size", length("pixel_size", self.pixel_size))


def clipped(pixels: np.ndarray) -> np.ndarray:
    """Where values pile up at the highest. That needs no bit depth, and survives rescaling.

    A hot pixel or a drawn label may lie above the detector's limit, so the next value is tried too.
    """
    lowest, top = np.fmin.reduce(pixels, axis=None), np.fmax.reduce(pixels, axis=None)
    values = [top]
    for _ in range(_TRIED_VALUES):
        values.append(np.fmax.reduce(pixels, axis=None, where=pixels < values[-1], initial=lowest))
    counts = [np.count_nonzero(pixels == value) if value > lowest else 0 for value in values]
    piles = [
        value
        for value, count, next_count in zip(values, counts, counts[1:], strict=False)
        if count >= _FEWEST_CLIPPED and count > _PILE_UP * next_count
    ]
    return pixels >= piles[-1] if piles else np.zeros(pixels.shape, bool)
