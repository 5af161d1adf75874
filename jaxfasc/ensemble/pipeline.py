"""One realization on several cores, as a pipeline of bands of rows.

Rows never depend on higher rows. So while one band takes a sweep across, the band below it
already takes the next. The numbers are those of `evolve`.
"""

import contextlib
import dataclasses
import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any

import jax
import numpy as np

from jaxfasc.engine.cohort import Cohort, draw_cohort
from jaxfasc.engine.plan import Plan
from jaxfasc.engine.recorders import CatchingUp, Pages
from jaxfasc.engine.snapshots import Recording
from jaxfasc.engine.sweep import Band, Crossing, Progress, cross_band, first_crossing
from jaxfasc.engine.tally import Counts
from jaxfasc.engine.wavefront import Scratch, Wavefront
from jaxfasc.ensemble.compiling import compiled
from jaxfasc.ensemble.packing import resized
from jaxfasc.model.dynamics import Dynamics
from jaxfasc.model.parameters import Model
from jaxfasc.model.state import Population, with_paths
from jaxfasc.model.wide import Wide, is_wide

_BANDS_FOR_A_WORKER = 8  # so that the pipeline fills soon
_SWEEPS_UNDER_WAY = 2  # for each worker, so that a slow core holds up no other


@dataclasses.dataclass(frozen=True)
class Pipeline:
    """All that its programs depend on, which draw a cohort, cross a band, and record."""

    model: Model
    recording: Recording
    plan: Plan
    tally: Counts

    def evolve(
        self,
        devices: Sequence[Any],
        dynamics: Dynamics,
        progress: Progress,
        until: Wide,
        schedule: tuple[Wide, Any, np.ndarray],
    ) -> tuple[Progress, dict[str, Any]]:
        """As `evolve`, whose times, count and levels are `schedule`. A device may come twice."""
        bands, levels = self._bands(progress, devices), schedule[-1]
        population = with_paths(progress.population, progress.population.axons.path[:, :1])
        shapes = jax.eval_shape(self._recorder(*schedule).empty)
        pages = jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)
        under_way: deque[tuple[Wide, Cohort, Future]] = deque()
        undefined, is_drawn = bool(progress.undefined), False

        homes = [devices[index * len(devices) // len(bands)] for index in range(len(bands))]
        scratches: dict[Any, SimpleQueue[Scratch]] = {device: SimpleQueue() for device in devices}
        for device in devices:
            scratches[device].put(self._call(Pipeline._scratch, device, dynamics))

        def cross(index: int, cohort: Cohort, key: Any, below: Future) -> Crossing:
            arguments = dynamics, cohort, key, levels, below.result()
            home = homes[index]
            scratch = scratches[home].get()
            try:
                scratch, bands[index], crossing = self._call(
                    Pipeline._cross, home, scratch, bands[index], *arguments, donated=(0, 1)
                )
            finally:
                scratches[home].put(scratch)  # even a spent one, so that no thread waits for ever
            return crossing

        with contextlib.ExitStack() as stack:
            threads = [ThreadPoolExecutor(1) for _ in bands]
            for thread in threads:
                stack.callback(thread.shutdown, cancel_futures=True)
            while under_way or not is_drawn:
                while not is_drawn and len(under_way) <= _SWEEPS_UNDER_WAY * len(devices):
                    start, crossed = population.time, Future[Crossing]()
                    cohort, population, crossing = self._call(
                        Pipeline._draw, devices[0], dynamics, population, until, levels
                    )
                    crossed.set_result(crossing)
                    for index, thread in enumerate(threads):
                        crossed = thread.submit(cross, index, cohort, population.key, crossed)
                    under_way.append((start, cohort, crossed))
                    is_drawn = int(population.time) >= int(until)
                start, cohort, crossed = under_way.popleft()
                pages, met_nan = self._call(
                    Pipeline._record, devices[0], pages, start, cohort, crossed.result(), schedule
                )
                undefined |= bool(met_nan)

        scratches.clear()
        bands, population, pages = jax.device_get((bands, population, pages))
        paths = np.hstack([band.paths[:, : self.model.height + 1 - band.bottom] for band in bands])
        totals = jax.tree.map(
            lambda *parts: Wide.of(sum(map(np.asarray, parts))),
            progress.totals,
            *(band.totals for band in bands),
            is_leaf=is_wide,
        )
        population = with_paths(population, paths)
        progress = Progress(population, totals, bands[-1].open_runs, np.asarray(undefined))
        return progress, self._recorder(*schedule).finished(pages)

    def _bands(self, progress: Progress, devices: Sequence[Any]) -> list[Band]:
        """Equally high, so that they share a program."""
        paths: Any = progress.population.axons.path
        block, most = self.plan.block, _BANDS_FOR_A_WORKER * len(devices)
        rows = block * math.ceil(paths.shape[1] / block / most)

        def band_from(bottom: int) -> Band:
            own = resized(paths[:, bottom : bottom + rows], 1, rows, fill=-1)
            band = Band(np.int32(bottom), own, self.tally.empty_totals(), progress.open_runs)
            return jax.device_put(band, devices[0], may_alias=False)  # to be written over

        return [band_from(bottom) for bottom in range(0, paths.shape[1], rows)]

    def _call(
        self, method: Callable[..., Any], device: Any, *arguments: Any, donated: tuple = ()
    ) -> Any:
        arguments = jax.device_put(arguments, device)
        program = compiled(method, (self,), arguments, device, optimized=True, donated=donated)
        return jax.block_until_ready(program(*arguments))

    def _scratch(self, dynamics: Dynamics) -> Scratch:
        return Wavefront.empty_scratch(self.model, self.plan, dynamics, self.tally.capacity)

    def _draw(
        self, dynamics: Dynamics, population: Population, until: Wide, levels: jax.Array
    ) -> tuple[Cohort, Population, Crossing]:
        cohort, after = draw_cohort(self.model, self.plan, dynamics.rates, population, until)
        front = Wavefront(self.model, self.plan, dynamics, self.tally, cohort)
        return cohort, after, first_crossing(front, levels)

    def _cross(
        self,
        scratch: Scratch,
        band: Band,
        dynamics: Dynamics,
        cohort: Cohort,
        key: jax.Array,
        levels: jax.Array,
        crossing: Crossing,
    ) -> tuple[Scratch, Band, Crossing]:
        def cross_all() -> tuple:
            front = Wavefront(self.model, self.plan, dynamics, self.tally, cohort)
            crossed, used, above = cross_band(front, key, levels, band, scratch, crossing)
            return used, crossed[1:], above

        used, crossed, above = self.plan.backend.kernel(cross_all, computed=(scratch, band.paths))
        return used, Band(band.bottom, *crossed), above

    def _record(
        self, pages: Pages, start: Wide, cohort: Cohort, top: Crossing, schedule: tuple
    ) -> tuple[Pages, jax.Array]:
        pages = self._recorder(*schedule).record(pages, start, cohort, schedule[-1], top.sites)
        return pages, top.cones.met_nan.any()

    def _recorder(self, times: Wide, count: Any, levels: Any) -> CatchingUp:
        capacity = self.tally.capacity
        return CatchingUp(
            self.model, self.plan, self.recording, capacity, times, count, len(levels)
        )
