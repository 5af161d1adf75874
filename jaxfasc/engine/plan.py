"""The sizes that the engine works in. They change its speed and never its results."""

import dataclasses
import math

from jaxfasc.engine.backend import UNROLL, Backend, power_of_two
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
_MOST_BIRTHS = 2**16
_SPARE_ERASURES = 1.1  # a window this much above the mean seldom needs a second
_WIDEST_WINDOW = 256  # on a CPU; beyond it a second window costs next to nothing
_LARGEST_GRID = 2**29  # cells; rounded up to a power of two, they are numbered with 31 bits

# Rough fits on a CPU.
_STEP_NS = 80
_MOVE_NS = 5
_CELL_CLEARED_NS = 0.03
_PIECE_NS = 12  # of an erasure that is planned for a stretch of rows
_PIECE_ROW_NS = 2.2
_QUEUED_NS = 40  # an erasure that is queued by itself
_QUEUED_ROW_NS = 8
_WIDE_STEP_NS = 4000  # a guess, for an accelerator
_CELLS_IN_CACHE = 2**15  # each doubling beyond adds about a nanosecond to a move
_BYTES_CLEARED = 4  # for a site at most: more types are cleared shaft by shaft


@dataclasses.dataclass(frozen=True)
class Plan:
    """Attributes:
    backend: How to do what differs between devices.
    block: Rows that one wavefront crosses; a multiple of UNROLL.
    births: The most births in one sweep.
    erasures: Erasures looked up at once; a multiple of UNROLL.
    ticks: If not 0, erasures are queued one by one, and a sweep lasts at most this long. Not
        for a wide batch.
    """

    backend: Backend
    block: int
    births: int
    erasures: int
    ticks: int = 0


def choose_plan(model: Model, capacity: int, duration: float, *, serial: bool) -> Plan:
    if capacity * (model.height + _CPU_BLOCKS[-1]) >= 2**31:
        raise ValueError(
            f"up to {capacity:,} live axons of height {model.height:,} are more than the engine's "
            "memory of 2^31 shafts can hold: lower the height or the number of axons"
        )
    fewest = _FEWEST_BIRTHS if serial else _FEWEST_WIDE_BIRTHS
    births = max(fewest, min(_BIRTHS_FOR_A_SLOT * capacity, _MOST_BIRTHS))
    expected = model.birth_rate * duration if model.birth_rate else 0.0
    if expected < births:
        births = min(births, generous(expected))
    if not serial:
        return Plan(Backend(serial), _wide_block(model, capacity + births), births, 0)
    axons = max(1.0, min(births, expected)) if expected else capacity

    def erasures_per_move(block: int) -> float:
        return (1 + block * model.birth_rate) * model.mortal

    def by_pieces(block: int) -> float:
        return erasures_per_move(block) * (_PIECE_ROW_NS * block + _PIECE_NS)

    def by_queue(block: int) -> float:
        return _QUEUED_ROW_NS * block + _QUEUED_NS if serial else math.inf

    def cost(block: int) -> float:
        """Nanoseconds to cross all rows."""
        blocks = math.ceil((model.height + 1) / block)
        wave = _STEP_NS
        erasing = min(by_pieces(block), by_queue(block))
        clearing = _CELL_CLEARED_NS * block * model.sites * min(model.types, _BYTES_CLEARED)
        misses = serial * max(
            0, math.log2(block * model.width / 2 * min(model.types, FEW_TYPES) / _CELLS_IN_CACHE)
        )
        return blocks * (
            (axons + block) * (wave + (_MOVE_NS + misses) * block) + axons * erasing + clearing
        )

    cells = (model.sites + 1) * power_of_two(model.types)
    if UNROLL * cells >= 2**31:
        raise ValueError(
            f"{model.sites:,} sites on a row, each with {model.types:,} types, are more than the "
            "engine can number: lower the width or the number of types"
        )
    blocks = [b for b in (_CPU_BLOCKS) if b * cells < _LARGEST_GRID]
    block = min(blocks or [UNROLL], key=cost)
    if by_queue(block) < by_pieces(block):
        ticks = math.ceil(generous(births) / model.birth_rate)
        return Plan(Backend(serial), block, births, block + 2 * UNROLL, ticks)
    window = _SPARE_ERASURES * block * erasures_per_move(block)
    window = 2 * UNROLL * max(1, math.ceil(window / (2 * UNROLL)))
    return Plan(Backend(serial), block, births, min(window, _WIDEST_WINDOW) if serial else window)


def _wide_block(model: Model, axons: int) -> int:
    """As long as memory allows, for few steps, but short beside the cohort, for few idle lanes."""
    longest = min(_WIDE_TRAIL // axons, _WIDE_GRID // (model.sites * model.types), axons // 2)
    blocks = math.ceil((model.height + 1) / max(longest, UNROLL))
    return UNROLL * math.ceil((model.height + 1) / blocks / UNROLL)


def plans_for(model: Model, mortal: bool, capacity: int, duration: float) -> tuple[Plan, Plan]:
    """The plans for a CPU and for an accelerator. A `Turnover` can make any model `mortal`."""
    if mortal and not model.mortal:
        model = dataclasses.replace(model, lifetime=MAX_TICKS)
    cpu, other = (choose_plan(model, capacity, duration, serial=flag) for flag in (True, False))
    return cpu, other


def kept_types(model: Model) -> int:
    """The types that a recorded row tells apart, unless a measure needs them all."""
    return model.types if model.types <= FEW_TYPES else 1


def working_bytes(model: Model, capacity: int, levels: int, plan: Plan) -> float:
    """An upper estimate of the memory that one realization needs as it runs."""
    cohort = capacity + plan.births + plan.block
    paths = 12.0 * capacity * (model.height + plan.block)
    block = 24.0 * cohort * plan.block + plan.block * model.sites * (16.0 + 6.0 * model.types)
    return (
        paths
        + block
        + 4.0 * plan.ticks
        + levels * (8.0 * cohort + 32.0 * model.sites * kept_types(model))
        + 4e6
    )
