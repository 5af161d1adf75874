"""Brings tracks and the user's choices into µm and seconds. No scale is ever guessed."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxfasc.checks import one_of, real, whole
from jaxfasc.io.units import bare, length_unit, parse_length, parse_time, parsed, time_unit
from jaxfasc.model.parameters import BOUNDARIES, MAX_EXTENT, checked_lifetime
from jaxfasc.tracks.data import Tracks
from jaxfasc.tracks.formats.plausibility import has_a_cultures_size
from jaxfasc.tracks.grouped import continuing
from jaxfasc.tracks.stems import NotDirectedGrowthError, stems_of

CONE_REACH = 10.0  # µm: a filopodium, which spans two steps in x
_ROUNDED = 0.3  # of a frame: times no further off an even clock were only rounded
_LEAST_SANE = 1e-9  # µm or seconds; anything beyond is a slip
_MOST_SANE = 1e12
_MOST_TICKS = 10**15  # that a float holds exactly
_DIGITS = 6  # that a written time has
_PER_UNIT = "/unit"  # after a pixel size: it holds whatever the file calls its unit
_NO_SCALE = "needs a scale: give the size of one unit with --pixel-size, such as 0.65um"


@dataclass(frozen=True)
class Choices:
    """What the user knows, in µm, seconds and degrees; `width` and `lifetime` in lattice units."""

    dx: float | None = None
    dy: float | None = None
    dt: float | None = None
    cone_reach: float | None = None
    direction: float | None = None
    blur: float | None = None
    boundary: str | None = None
    width: int | None = None
    lifetime: float | None = None
    lifetime_seconds: float | None = None

    @property
    def reach(self) -> float:
        return 2 * self.dx if self.dx else self.cone_reach or CONE_REACH


def calibrated(
    tracks: Tracks, pixel_size: Any, frame_interval: Any, others: Sequence[Tracks] = ()
) -> Tracks:
    """In µm, and in seconds where they are known. The settings also serve the `others`."""
    if not isinstance(tracks, Tracks):
        raise ValueError(f"got a {type(tracks).__name__}: pass what jaxfasc.tracks.read gives")
    scale, notes = _scale(tracks, pixel_size, others)
    tracks = replace(
        tracks,
        x=tracks.x * scale,
        y=tracks.y * scale,
        length_unit="µm",
        notes=(*tracks.notes, *notes),
    )
    interval = duration("frame_interval", frame_interval)
    if not tracks.timed:
        return tracks

    time, frame, seconds = tracks.time, tracks.frame, time_unit(tracks.time_unit or "")
    if time is None or not replace(tracks, frame=None).timed:
        time, seconds = np.asarray(frame, float), interval
    elif interval and frame is not None:
        time, seconds = frame.astype(float), interval
    elif interval:
        end = continuing(tracks.axon)
        gaps = time[end] - time[end - 1]
        seconds = interval / (1 if tracks.time_unit == "frame" else np.median(gaps[gaps > 0]))
    elif frame is not None and np.ptp(frame):
        even = time.min() + (frame - frame.min()) * np.ptp(time) / np.ptp(frame)
        if np.abs(even - time).max() < _ROUNDED * np.ptp(time) / np.ptp(frame):
            time = even  # free of the rounding of the written times
    return replace(tracks, time=time * (seconds or 1), time_unit="s" if seconds else None)


def _scale(tracks: Tracks, pixel_size: Any, others: Sequence[Tracks]) -> tuple[float, list[str]]:
    """The µm in one unit of the file, and notes on it."""
    unit, own = tracks.length_unit, _own_scale(tracks)
    insists = isinstance(pixel_size, str) and pixel_size.strip().endswith(_PER_UNIT)
    given = length("pixel_size", pixel_size.rpartition("/")[0] if insists else pixel_size)
    if given is None and own is not None:
        return own, []
    if given is None:
        lack = "is in pixels" if unit == "pixel" else "states no unit of length"
        _check_growth(tracks, f"The file also {lack}, so that it would need a scale (--pixel-size)")
        advice = [note for note in tracks.notes if "--pixel-size" in note]  # as for inches
        refusal = f"the file {lack}, so it {_NO_SCALE} (pixel_size in Python)"
        raise ValueError(". ".join([refusal, *advice]))
    if own is None or math.isclose(own, given):
        return given, []
    if insists or not has_a_cultures_size(tracks):
        return given, [f"The file says {unit}, but --pixel-size makes each unit {given:g} µm."]
    if any(isinstance(each, Tracks) and _own_scale(each) is None for each in others):
        return own, [f"The file is in {unit} already, so --pixel-size is not applied to it."]
    _check_growth(tracks, f"The file is also in {unit} already, and needs no --pixel-size")
    raise ValueError(
        f"the file is in {unit} already, and --pixel-size (pixel_size in Python) would scale it a "
        f"second time: check the scale, and leave the setting out. If the file's unit is wrong, "
        f"give the true size of one unit as {given:g}um{_PER_UNIT}"
    )


def _own_scale(tracks: Tracks) -> float | None:
    return length_unit(tracks.length_unit or "")


def _check_growth(tracks: Tracks, aside: str) -> None:
    """Mending the scale is of no use for what is no culture, so that is said first."""
    try:
        stems_of(tracks)
    except NotDirectedGrowthError as error:
        raise NotDirectedGrowthError(f"{error}. {aside}") from None


def choices_from(given: Mapping[str, Any]) -> Choices:
    """`given` holds numbers, or text with or without a unit."""
    sizes = {name: length(name, given.get(name)) for name in ("dx", "dy", "cone_reach")}
    if (
        sizes["dx"]
        and sizes["cone_reach"]
        and not math.isclose(2 * sizes["dx"], sizes["cone_reach"])
    ):
        raise ValueError("the cone's reach is 2 dx, so they say the same thing: give only one")
    rest: dict[str, Any] = {
        "dt": duration("dt", given.get("dt")),
        "blur": _quantity("blur", given.get("blur"), parse_length, zero=True),
    }
    if (direction := given.get("direction")) is not None:
        rest["direction"] = real("direction", bare(direction), "give degrees, such as 90")
        if not math.isfinite(rest["direction"]):
            raise ValueError(f"direction is {direction}: give degrees, such as 90")
    if (boundary := given.get("boundary")) is not None:
        rest["boundary"] = one_of("boundary", boundary, BOUNDARIES)
    if (width := bare(given.get("width"))) is not None:
        if isinstance(width, str):
            dx = sizes["dx"] or (sizes["cone_reach"] or CONE_REACH) / 2
            width = 2 * round((length("width", width) or 0) / dx / 2)
        if (width := whole("width", width, 2, MAX_EXTENT)) % 2:
            raise ValueError(f"width is {width}, but must be even: use {width - 1} or {width + 1}")
        rest["width"] = width
    if isinstance(lifetime := bare(given.get("lifetime")), str):
        rest["lifetime_seconds"] = duration("lifetime", lifetime)
    elif lifetime is not None:
        rest["lifetime"] = checked_lifetime(lifetime)
    rest.update(sizes)
    return Choices(**rest)


def ticks(name: str, value: Any, dt: float) -> int:
    """A time that is a whole number of ticks of `dt` seconds: bare, or with a unit."""
    number = bare(value)
    if isinstance(number, str):
        number = round((duration(name, number) or 0) / dt, _DIGITS)
        if not number.is_integer():
            raise ValueError(f"{name} is {value}: give a multiple of dt, which is {dt:g} s")
    return whole(name, number, 1, _MOST_TICKS)


def length(name: str, value: Any) -> float | None:
    """In µm."""
    return _quantity(name, value, parse_length)


def duration(name: str, value: Any) -> float | None:
    """In seconds."""
    return _quantity(name, value, parse_time)


def _quantity(
    name: str, value: Any, parse: Callable[[str], float], zero: bool = False
) -> float | None:
    if value is None:
        return None
    number = bare(value)
    if isinstance(number, str):
        number = parsed(name, parse, number)
    remedy = (
        f"give a positive {'length such as 2um' if parse is parse_length else 'time such as 5min'}"
    )
    number = real(name, number, remedy)
    if not (_LEAST_SANE < number < _MOST_SANE or (zero and number == 0)):
        raise ValueError(f"{name} is {value}: {remedy}")
    return number
