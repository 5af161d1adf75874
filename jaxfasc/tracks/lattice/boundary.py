"""What the tracks do not state: the boundary, and whether a track's end is a death."""

from dataclasses import replace

import numpy as np
from scipy import fft

from jaxfasc.tracks.grouped import Array
from jaxfasc.tracks.lattice.likelihood import MoveCounts, best_fit
from jaxfasc.tracks.lattice.occupancy import Culture

_DECISIVE = 10.0  # in log-likelihood: odds of 20,000, since many widths are tried
_AGAINST_DEATH = 3  # in log-likelihood: a track's end is a death unless the odds are 20 against
_TOUCHES_OF_A_WALL = 12  # a free walk returns to its extreme this often once in a thousand times
_MOST_CELLS = 4_000_000  # that are looked at; more add only time
_MOST_MOVES = 200_000  # likewise
_SENSED = 3  # in x, from a cone to the sites that it senses
_FIRST_FRAMES = 3  # within which a track that starts at the bottom is seen
_NARROWEST = 8  # in x: a narrower ring hardly holds the sites that one cone senses
_WIDTHS_TRIED = 4  # the likeliest, since each costs a likelihood
_WIDEST_GAP = 15  # mean gaps between starts; one so wide across the seam has a chance of e^−15
_LEAST_BLUR = 0.05  # in x; points off the lattice with less are drawn, and show no seam


def with_boundary(culture: Culture, boundary: str | None, width: int | None) -> Culture:
    """Finds what is not given. Only data that advance in step can show a seam by themselves."""
    if culture.boundary == "periodic":  # x was wrapped
        if boundary not in (None, "periodic"):
            raise ValueError(
                f"the boundary is {boundary}, but tracks jump across the field: leave it out"
            )
        return culture
    if boundary == "channel":
        return _in_channel(culture, width)
    if boundary == "free":
        return culture
    widths = [width] if width else _likely_widths(culture)
    rings = [replace(culture, boundary="periodic", width=int(each)) for each in widths]
    if boundary == "periodic" and width:
        starts = culture.x[culture.first][culture.row[culture.first] <= culture.stride]
        if np.ptp(starts) > width + 2 * culture.stride + 2:
            raise ValueError(
                f"width is {width}, but the axons start {np.ptp(starts)} apart: leave it out"
            )
        return rings[0]
    gains = [_evidence(ring) for ring in rings]
    if rings and max(gains) > _evidence(culture) + _DECISIVE:
        return rings[int(np.argmax(gains))]
    return _in_channel(culture, None) if boundary is None and _has_walls(culture) else culture


def with_deaths(culture: Culture, lifetime: float | None, steady: bool) -> Culture:
    """Decides whether the tracks that end early are deaths, or were lost from view."""
    if not culture.timed or lifetime == np.inf:
        return culture
    slack, ends = culture.slack, culture.ends_early
    rested = culture.last_seen > culture.tick[culture.last] + slack
    at_top = culture.at_top & ~rested
    culture = replace(culture, unfollowed=ends & at_top)
    if not np.any(ends & ~at_top):
        return culture
    death = np.where(ends & ~at_top, culture.last_seen + 1 + culture.stride // 2, culture.death)
    mortal = replace(culture, death=death)
    if lifetime:
        return mortal
    if culture.whole:  # later cones show whether the shafts stayed
        return mortal if _evidence(mortal) > _evidence(culture) - _AGAINST_DEATH else culture
    # A tracker that loses cones also finds them again, well inside the field.
    found_again = np.sum(culture.row[culture.first] > 2 * slack)
    return mortal if steady and found_again < mortal.deaths_seen / 2 else culture


def _evidence(culture: Culture) -> float:
    """How well attraction or repulsion by shafts of their own type explains the cones' moves."""
    moves = culture.moves[:: 1 + len(culture.moves) // _MOST_MOVES]
    start, kinds = culture.x[moves - 1], culture.kind[culture.axon]
    excess = np.zeros(len(moves), np.int64)
    for kind in np.unique(culture.kind):
        census, own = culture.census(kinds == kind), kinds[moves] == kind
        ahead = start[own] + _SENSED * (culture.x[moves[own]] - start[own])
        excess[own] = census.count(moves[own], ahead)
        excess[own] -= census.count(moves[own], 2 * start[own] - ahead)
    return best_fit(MoveCounts.of(excess[:, None]), "metropolis", np.zeros(1), np.ones(1, bool))[1]


def _has_walls(culture: Culture) -> bool:
    x, row = culture.x[culture.seen], culture.row[culture.seen]
    touches = [len(np.unique(row[x == wall])) for wall in (x.min(), x.max())]
    return culture.in_phase and max(touches) >= _TOUCHES_OF_A_WALL / min(culture.stride, 2)


def _in_channel(culture: Culture, width: int | None) -> Culture:
    left, extent = int(culture.x[culture.seen].min()), int(np.ptp(culture.x[culture.seen]))
    if width and culture.in_phase and extent >= width:
        raise ValueError(f"width is {width}, but the tracks span {extent + 1}: leave it out")
    # Walls stand where the tracks end; one that no axon reached has no effect.
    return replace(
        culture,
        position=culture.position - left,
        row=culture.row + left % 2,
        boundary="channel",
        width=extent + 2 - extent % 2,
    )


def _likely_widths(culture: Culture) -> Array:
    """The periods under which moves would best follow shafts that lie one period away."""
    x = culture.x - culture.x.min()
    lowest = culture.first[culture.row[culture.first] <= _FIRST_FRAMES * culture.stride]
    born, past = np.ptp(x[lowest]), _SENSED + 1
    widths = np.arange(2 * (born // 2 - culture.stride // 2), x.max() + past, 2)
    widths = widths[
        (widths >= _NARROWEST) & (widths < born * (1 + _WIDEST_GAP / len(lowest)) + past)
    ]
    if not len(widths) or not (culture.in_phase or culture.blur > _LEAST_BLUR):
        return widths[:0]
    columns = fft.next_fast_len(2 * (int(x.max()) + 2 * past))
    every = 1 + int(culture.row.max()) * columns // _MOST_CELLS
    moves = culture.moves[culture.row[culture.moves] % every == 0]
    shafts, steps = np.zeros((2, culture.row.max() // every + 1, columns), np.float32)
    np.add.at(shafts, (culture.row[moves] // every, x[moves]), 1)
    np.add.at(steps, (culture.row[moves] // every, x[moves - 1]), x[moves] - x[moves - 1])
    pull = fft.irfft(np.sum(fft.rfft(np.sign(shafts)) * fft.rfft(steps).conj(), axis=0), columns)
    right, left = widths + _SENSED, widths - _SENSED
    score = pull[right] - pull[left] + pull[-left] - pull[-right]
    return widths[np.argsort(-np.abs(score))[:_WIDTHS_TRIED]]
