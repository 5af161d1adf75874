"""Upper estimates of the memory that the engine needs, and what follows from them."""

import dataclasses
import functools
from typing import Any

import jax
import numpy as np

from jaxfasc.engine.plan import Plan, kept_types
from jaxfasc.engine.snapshots import Recording
from jaxfasc.limits import fits_in_memory, gigabytes
from jaxfasc.model.lattice import index_dtype
from jaxfasc.model.parameters import Model

SHARE_OF_A_DEVICE = 0.4  # of its memory: a call's input and output live side by side
_USUAL_DEVICE_MEMORY = 8e9  # of a modest GPU, for one that does not tell

# Bytes for each of these, with the copies that XLA makes.
_SHAFT = 12.0  # of a live axon
_TRAIL_ENTRY = 24.0
_PAGED_ENTRY = 90.0  # beside one of the trail
_PAGED_PAIR = 0.4  # of a site and a type
_PLACE = 16.0
_TYPE_AT_A_PLACE = 6.0
_AXON = 200.0  # of a cohort
_AXON_ON_A_LEVEL = 8.0
_RECORDED_CELL = 32.0
_BESIDES = 4e6  # on a CPU

_COPIES = 3.0  # of the records, and of the sites that an accelerator keeps


def scratch_bytes(model: Model, capacity: int, plan: Plan) -> float:
    """What one front needs to cross a block."""
    cohort, pairs = capacity + plan.births + plan.block, model.sites * model.types
    entry = _TRAIL_ENTRY if plan.backend.serial else _wide_site_bytes(model)
    by_type = _TYPE_AT_A_PLACE * plan.block * pairs
    if plan.paged:
        by_type = _PAGED_ENTRY * plan.block * cohort + _PAGED_PAIR * pairs
    return plan.block * (entry * cohort + _PLACE * model.sites) + by_type + _AXON * cohort


def working_bytes(model: Model, capacity: int, levels: int, plan: Plan) -> float:
    """What one realization needs as it runs."""
    shaft, rest = (_SHAFT, _BESIDES) if plan.backend.serial else (_wide_site_bytes(model), 0)
    paths = shaft * capacity * (model.height + plan.block)
    level = _AXON_ON_A_LEVEL * (capacity + plan.births)
    level += _RECORDED_CELL * model.sites * kept_types(model)
    return paths + scratch_bytes(model, capacity, plan) + levels * level + rest


def _wide_site_bytes(model: Model) -> float:
    return _COPIES * np.dtype(index_dtype(model.sites)).itemsize


@functools.lru_cache(maxsize=64)
def row_bytes(model: Model, recording: Recording, capacity: int) -> int:
    shapes = jax.tree.leaves(recording.shapes(model, capacity))
    return sum(leaf.size * leaf.dtype.itemsize for leaf in shapes)


def memory_of(accelerator: Any) -> float:
    """What JAX may use of it, which is 75% of a GPU unless the user has set another share."""
    return (accelerator.memory_stats() or {}).get("bytes_limit") or _USUAL_DEVICE_MEMORY


def device_memory() -> float | None:
    """That of the default device; None for a CPU."""
    device = jax.config.values["jax_default_device"]
    if device is None or isinstance(device, str):
        device = jax.local_devices(backend=device)[0]
    return None if device.platform == "cpu" else memory_of(device)


def within_memory(
    model: Model,
    recording: Recording,
    capacity: int,
    plans: tuple[Plan, Plan],
    times: int,
    levels: int,
) -> tuple[Plan, Plan]:
    """`plans`, with as many realizations together as the device holds. Refuses if none fits."""
    (cpu, wide), device = plans, device_memory()
    if device is None:
        check_host(model, recording, capacity, cpu, times, levels)
        return plans
    each = sum(realization_bytes(model, recording, capacity, wide, times, levels))
    check_device(each, device)
    return cpu, dataclasses.replace(wide, together=max(1, int(SHARE_OF_A_DEVICE * device / each)))


def realization_bytes(
    model: Model, recording: Recording, capacity: int, plan: Plan, times: int, levels: int
) -> tuple[float, float]:
    """For the work, and for the records."""
    working = working_bytes(model, capacity, levels, plan) + recording.extra_bytes(model, levels)
    return working, _COPIES * times * levels * row_bytes(model, recording, capacity)


def check_host(
    model: Model, recording: Recording, capacity: int, plan: Plan, times: int, levels: int
) -> None:
    working, records = realization_bytes(model, recording, capacity, plan, times, levels)
    fits_in_memory(
        f"one realization of width {model.width:,} and height {model.height:,}, with up to "
        f"{capacity:,} live axons and {levels:,} levels,",
        working,
        "lower the height, the width, the levels or the number of axons",
    )
    fits_in_memory(
        f"recording {times:,} times on {levels:,} levels",
        records,
        "record less often (every), on fewer levels, or for a shorter duration",
    )


def check_device(needed: float, device: float) -> None:
    if needed > device:
        raise ValueError(
            f"one realization would need about {gigabytes(needed)} of memory, and an "
            f"accelerator has {gigabytes(device)}: lower the height, the width, the levels "
            "or the number of axons, or compute on a CPU"
        )
