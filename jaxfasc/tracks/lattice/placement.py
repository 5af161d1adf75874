"""Puts one dish's tracks on the lattice, and keeps account of the choices made."""

import math
from dataclasses import replace

import numpy as np

from jaxfasc.tracks.calibration import Choices
from jaxfasc.tracks.data import LeftOut
from jaxfasc.tracks.grouped import Array, continuing, firsts, lasts, ranges, within
from jaxfasc.tracks.lattice import boundary
from jaxfasc.tracks.lattice.course import Course, course_of, diffusion_length, has_seam
from jaxfasc.tracks.lattice.dish import Dish
from jaxfasc.tracks.lattice.occupancy import NEVER, Culture
from jaxfasc.tracks.lattice.phase import (
    Registered,
    frame_interval,
    grid_anywhere,
    grid_in_phase,
)
from jaxfasc.tracks.samples import Sample
from jaxfasc.tracks.stems import Stems, without_rests

_FEWEST_ROWS = 5  # fewer hold no meeting and parting
_MOST_POINTS = 30_000_000  # a few GB
_MOST_SITES = 200_000_000  # likewise
_MOST_TICKS = 10**10  # so that cells × ticks fit in the 64 bits of a `Census`
_ROUGH_DY = 0.15  # the relative error of dy, as the diffusion gives it
_OVERHANG = 5  # blurs by which the outermost points lie beyond a seam, on both sides together
_WIDTH_SLACK = 4  # sites by which wrapped tracks may fall short of a width,
_WIDTH_SHARE = 0.05  # together with this share of it


def place(sample: Sample, choices: Choices) -> Dish:
    stems, kinds, in_seconds, dx = sample.stems, sample.kinds, sample.in_seconds, choices.reach / 2
    if stems.timed:
        stems = without_rests(stems, dx)
    given_angle = None if choices.direction is None else math.radians(choices.direction)
    course = course_of(stems, given_angle)
    if course.speed <= 0:
        raise ValueError(
            f"the axons do not advance in the direction of {math.degrees(course.angle):g} degrees: "
            "leave the direction out, so that it is found"
        )
    if choices.blur is not None:
        course = replace(course, blur=choices.blur)
    grid, dy_source = _grid(stems, course, dx, choices, in_seconds)
    seconds = grid.dy / course.speed if in_seconds else None
    lifetime = choices.lifetime
    if choices.lifetime_seconds is not None:
        if seconds is None:
            raise ValueError("a lifetime with a unit needs times with one: give the frame interval")
        lifetime = max(choices.lifetime_seconds / seconds, 1.0)

    wraps = has_seam(stems, course.across) and (course.steady or choices.boundary == "periodic")
    culture, unused = _filled(stems, course, grid, kinds, dx, wraps, choices.width)
    culture = boundary.with_boundary(culture, choices.boundary, choices.width)
    culture = boundary.with_deaths(culture, lifetime, course.steady)
    sources = {
        "dx": "given" if choices.dx else "half the cone's reach",
        "dy": dy_source,
        "dt": "dy over the speed",
        **{
            name: "found" if getattr(choices, name) is None else "given"
            for name in ("direction", "blur", "boundary")
        },
    }
    if choices.boundary not in (None, culture.boundary):
        sources["boundary"] = "no axon is seen to cross a seam"
    direction = math.degrees(grid.angle) % 360
    return Dish(
        sample.name,
        dx,
        float(grid.dy),
        seconds and float(seconds),
        direction,
        course.blur,
        lifetime,
        sources,
        (*stems.left_out, *unused),
        culture,
        sample.condition,
    )


def first_dy(
    stems: Stems, course: Course, dx: float, choices: Choices, in_seconds: bool
) -> tuple[float, str, bool]:
    """Δy before any lattice in the data refines it, where it is from, and whether it was given."""
    if choices.dy:
        return choices.dy, "given", True
    if choices.dt and in_seconds:
        return course.speed * choices.dt, "the speed times dt", True
    return diffusion_length(stems, course, dx), "the sideways diffusion", False


def _grid(
    stems: Stems, course: Course, dx: float, choices: Choices, in_seconds: bool
) -> tuple[Registered, str]:
    dy, source, given = first_dy(stems, course, dx, choices, in_seconds)
    frame = frame_interval(stems)
    if grid := grid_in_phase(stems, course, dx, dy, frame, given):
        return grid, source if given else f"{source}, refined by the lattice in the data"
    span = float(np.ptp(course.level))
    if not 0 < dy < span / _FEWEST_ROWS:
        raise ValueError(
            f"dy is {dy:.3g} µm and the axons span {span:.3g} µm, which leaves fewer than "
            f"{_FEWEST_ROWS} rows: check the scale, or give a smaller dy"
        )
    rows = course.speed * frame / dy
    if course.steady and not given and abs(rows - round(rows)) < _ROUGH_DY * round(rows):
        dy *= rows / round(rows)  # so that every frame falls on a row
    return grid_anywhere(stems, course, dx, dy), source


def _filled(
    stems: Stems,
    course: Course,
    grid: Registered,
    kinds: Array,
    dx: float,
    wraps: bool,
    width: int | None,
) -> tuple[Culture, tuple[LeftOut, ...]]:
    """The culture with a point on every row of each axon, and what did not fit into it."""
    used = grid.sound & (grid.in_phase | (np.bincount(stems.axon, grid.sound) > 1))[stems.axon]
    kept, axon = np.unique(stems.axon[used], return_inverse=True)
    if len(kept) < 2:
        raise ValueError("fewer than two axons span two rows: check the scale, or lower dy")
    x, row, tick = grid.x[used], grid.row[used], grid.tick[used]
    shift = np.round(x.min())
    x, row = x - shift, row - row.min()
    if grid.in_phase:
        x += (x[0] + row[0]) % 2
    if wraps:
        overhang = 0 if grid.in_phase else _OVERHANG * course.blur / dx
        extent = 2 * math.ceil((np.ptp(x) + 1 - overhang) / 2)
        if width and abs(width - extent) > _WIDTH_SLACK + _WIDTH_SHARE * extent:
            raise ValueError(f"width is {width}, but the tracks wrap at {extent}: leave it out")
        width = width or extent
        x = x - width * within(axon, np.round(np.diff(x, prepend=0) / width))

    first, last = firsts(axon), lasts(axon)
    spans = row[last] - row[first] + 1
    sites = (row.max() + 1) * (np.ptp(x) + 1)
    if spans.sum() > _MOST_POINTS or sites > _MOST_SITES or tick.max() > _MOST_TICKS:
        raise ValueError(
            f"the lattice would have {row.max() + 1:,.0f} rows of {np.ptp(x) / 2:,.0f} sites and "
            f"{tick.max():,.0f} ticks, which is too many: check the scale, or raise dx and dy"
        )
    rows, owner = ranges(row[first].astype(np.int64), spans.astype(np.int64))
    known = (row - row[first][axon] + (np.cumsum(spans) - spans)[axon]).astype(np.int64)
    seen, index = np.zeros(len(rows), bool), np.arange(len(rows))
    seen[known] = True
    if stems.timed:
        ticks = np.round(np.interp(index, known, tick)).astype(np.int64)
        waited = (stems.last_seen[kept] - stems.clock[used][last]) * course.speed / grid.dy
    else:  # Longer axons are taken to be older.
        order = np.argsort(np.argsort(-row[last], kind="stable"))
        ticks, waited = order[owner] + rows, np.zeros(len(kept))
    end = continuing(axon)
    culture = Culture(
        axon=owner,
        row=rows,
        tick=ticks,
        position=np.interp(index, known, x),
        seen=seen,
        kind=kinds[stems.source[kept]],
        last_seen=ticks[lasts(owner)] + np.round(waited).astype(np.int64),
        death=np.full(len(kept), NEVER),
        unfollowed=np.zeros(len(kept), bool),
        timed=stems.timed,
        stride=int(np.median(row[end] - row[end - 1])),
        in_phase=grid.in_phase,
        blur=course.blur / dx,
    )
    if wraps and width:
        culture = replace(culture, boundary="periodic", width=int(width))
    losses = (
        LeftOut("axons", len(stems.source) - len(kept), "they advance by less than one row"),
        LeftOut("points", int(np.sum(~course.sound)), "they are off their axon's steady course"),
    )
    return culture, tuple(loss for loss in losses if loss.count)
