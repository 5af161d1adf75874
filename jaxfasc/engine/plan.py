"""The sizes that the engine works in. They change its speed and never its results."""

import dataclasses
import math
from collections.abc import Sequence

from jaxfasc.engine.backend import UNROLL, Backend, power_of_two
from jaxfasc.model.energy import Energy, senses_of
from jaxfasc.model.parameters import MAX_TICKS, Model, generous

FEW_TYPES = 32  # of more, a row is not recorded by type unless a measure needs that
_CPU_BLOCKS = (8, 16, 32, 48, 64, 96, 128)
# Each sweep replays the live axons, so it should bring many more new ones than that. With the
# fewest, idle lanes cost 3%, and the trail of the longest block just fits in 2^20 cells.
_FEWEST_BIRTHS = 7600
_FEWEST_WIDE_BIRTHS = 2048  # an accelerator's sweep costs the same however few it brings
_WIDE_TRAIL = 2**20  # entries: with its paths, a thousand of the paper's systems fit in 16 GB
_WIDE_GRID = 2**22  # counts, likewise
_BIRTHS_FOR_A_SLOT = 8
_MANY_BIRTHS = 2**16  # beyond these, memory matters more: one for a slot
_SPARE_ERASURES = 1.1  # a window this much above the mean seldom needs a second
_WIDEST_WINDOW = 256  # on a CPU; beyond it a second window costs next to nothing
_LARGEST_GRID = 2**29  # cells; rounded up to a power of two, they are numbered with 31 bits

_FEWEST_PAGED = 2**22  # pairs of a site and a type; a plain table of fewer is faster
_PAIRS_FOR_AN_AXON = 40  # with fewer, pages are hardly smaller than that table
_PAGED_BLOCK = 16  # a page grows as its square
_MOST_PAGED = 2e9  # entries: under 2^31, with room for the spare ones

# Rough fits on a CPU.
_STEP_NS = 80
_MOVE_NS = 5
_CELL_CLEARED_NS = 0.03
_PIECE_NS = 12  # to plan one
_PIECE_STEP_NS = 2.2  # at each step at which it may be due
_CELLS_IN_CACHE = 2**15  # each doubling beyond adds about a nanosecond to a move
_BYTES_CLEARED = 4  # for a site at most: more types are cleared shaft by shaft


@dataclasses.dataclass(frozen=True)
class Plan:
    """Attributes:
    backend: How to do what differs between devices.
    block: Rows that one front crosses; a multiple of UNROLL.
    births: The most births in one sweep.
    erasures: Pieces looked up at once on a CPU; a multiple of UNROLL.
    piece: The most rows in one.
    paged: Whether a CPU keeps the counts by type in the pages of a `PagedGrid`.
    together: The most realizations side by side on an accelerator, if its memory is known.
    """

    backend: Backend
    block: int
    births: int
    erasures: int = UNROLL
    piece: int = UNROLL
    paged: bool = False
    together: int | None = None


def choose_plan(
    model: Model, capacity: int, duration: float, energy: Energy | None = None, *, serial: bool
) -> Plan:
    """With no `energy`, the plan suits any."""
    if capacity * (model.height + _CPU_BLOCKS[-1]) >= 2**31:
        raise ValueError(
            f"up to {capacity:,} live axons of height {model.height:,} are more than the engine's "
            "memory of 2^31 shafts can hold: lower the height or the number of axons"
        )
    fewest = _FEWEST_BIRTHS if serial else _FEWEST_WIDE_BIRTHS
    births = max(fewest, capacity, min(_BIRTHS_FOR_A_SLOT * capacity, _MANY_BIRTHS))
    expected = model.birth_rate * duration if model.birth_rate else 0.0
    if expected < births:
        births = min(births, generous(expected))
    if not serial:
        return Plan(Backend(serial), _wide_block(model, capacity + births), births)

    paged = _is_worth_paging(model, capacity + births, energy)
    axons = max(1.0, min(births, expected)) if expected else capacity
    block = min(_blocks(model, paged), key=lambda block: _crossing_ns(model, axons, block))
    piece = _best_piece(model, block)
    window = _SPARE_ERASURES * piece * _pieces(model, block, piece)
    window = 2 * UNROLL * max(1, math.ceil(window / (2 * UNROLL)))
    return Plan(Backend(serial), block, births, min(window, _WIDEST_WINDOW), piece, paged)


def _is_worth_paging(model: Model, axons: int, energy: Energy | None) -> bool:
    pairs = model.sites * model.types
    is_sparse = pairs > max(_FEWEST_PAGED, _PAIRS_FOR_AN_AXON * axons)
    can_be_numbered = max(pairs, axons * tile_width(_PAGED_BLOCK) * _PAGED_BLOCK) < _MOST_PAGED
    if energy is None or not (is_sparse and can_be_numbered):
        return False
    return not senses_of(model, energy).by_type


def _blocks(model: Model, paged: bool) -> Sequence[int]:
    if paged:
        return [_PAGED_BLOCK]
    cells = (model.sites + 1) * power_of_two(model.types)
    if UNROLL * cells >= 2**31:
        raise ValueError(
            f"{model.sites:,} sites on a row, each with {model.types:,} types, are more than the "
            "engine can number: lower the width or the number of types"
        )
    return [block for block in _CPU_BLOCKS if block * cells < _LARGEST_GRID] or [UNROLL]


def _crossing_ns(model: Model, axons: float, block: int) -> float:
    cells = block * model.width / 2 * min(model.types, FEW_TYPES)
    move = _MOVE_NS + max(0, math.log2(cells / _CELLS_IN_CACHE))
    moving = (axons + block) * (_STEP_NS + move * block)
    erasing = axons * _erasing_ns(model, block, _best_piece(model, block))
    clearing = _CELL_CLEARED_NS * block * model.sites * min(model.types, _BYTES_CLEARED)
    return math.ceil((model.height + 1) / block) * (moving + erasing + clearing)


def _best_piece(model: Model, block: int) -> int:
    lengths = [block >> halvings for halvings in range(block.bit_length())]
    return min(lengths, key=lambda piece: _erasing_ns(model, block, piece))


def _erasing_ns(model: Model, block: int, piece: int) -> float:
    return _pieces(model, block, piece) * (_PIECE_NS + _PIECE_STEP_NS * piece)


def _pieces(model: Model, block: int, piece: int) -> float:
    """Of one axon in one block. A piece ends at a birth, at its greatest length, or at the top."""
    if not model.mortal:
        return 0.0
    if piece == block:
        return 1 + (block - 1) * model.birth_rate
    mean_length = sum((1 - model.birth_rate) ** row for row in range(piece))
    return min(block, block / mean_length + 0.5)


def _wide_block(model: Model, axons: int) -> int:
    """As long as memory allows, for few steps, but short beside the cohort, for few idle lanes."""
    longest = min(_WIDE_TRAIL // axons, _WIDE_GRID // (model.sites * model.types), axons // 2)
    blocks = math.ceil((model.height + 1) / max(longest, UNROLL))
    return UNROLL * math.ceil((model.height + 1) / blocks / UNROLL)


def plans_for(
    model: Model, mortal: bool, capacity: int, duration: float, energy: Energy | None = None
) -> tuple[Plan, Plan]:
    """The plans for a CPU and for an accelerator. A `Turnover` can make any model `mortal`."""
    if mortal and not model.mortal:
        model = dataclasses.replace(model, lifetime=MAX_TICKS)
    sizes = model, capacity, duration, energy
    return choose_plan(*sizes, serial=True), choose_plan(*sizes, serial=False)


def tile_width(block: int) -> int:
    """A cone moves half a site a row, and senses two sites further, to either side."""
    return block + 4


def kept_types(model: Model) -> int:
    """The types that a recorded row tells apart, unless a measure needs them all."""
    return model.types if model.types <= FEW_TYPES else 1
