"""What is measured on a row at each recorded time."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import jax
import jax.numpy as jnp

from jaxfasc import measure
from jaxfasc.checks import one_of
from jaxfasc.engine.plan import kept_types
from jaxfasc.model.lattice import index_dtype
from jaxfasc.model.parameters import Model
from jaxfasc.model.refusals import refuse_enclosed, tracing
from jaxfasc.undocumented import fingerprint

ROW_EXTRAS = ("size_distribution", "separations", "composition", "occupancy")
EXTRAS = (*ROW_EXTRAS, "detachments_by_size", "runs", "paths")
_BYTES_FOR_A_CELL = 32  # with the copies that measuring makes

RowFunction = Callable[[jax.Array], Any]


@dataclasses.dataclass(frozen=True)
class Recording:
    """What to record beyond the defaults: names from EXTRAS, and users' functions of a row.

    Attributes:
        fingerprint: Of what the functions compute, so that a changed global compiles anew.
    """

    extras: frozenset[str] = frozenset()
    functions: tuple[tuple[str, RowFunction], ...] = ()
    fingerprint: str = ""

    @staticmethod
    def of(
        record: Iterable[str], measures: Mapping[str, RowFunction] | None, model: Any = None
    ) -> "Recording":
        """`model` is needed with `measures`."""
        names = [record] if isinstance(record, str) else record
        measures = {} if measures is None else measures
        if not isinstance(measures, Mapping) or not all(map(callable, measures.values())):
            raise ValueError('measures must map names to functions of a row: {"peak": jnp.max}')
        extras = frozenset(one_of("name to record", name, EXTRAS) for name in names)
        recording = Recording(extras, tuple(measures.items()))
        if not measures:
            return recording
        traced, _ = recording._traced_functions(model)
        refuse_enclosed("a measure", traced.consts, "apply that value to the measure's result")
        return dataclasses.replace(recording, fingerprint=fingerprint(traced))

    def refuse_complex(self, model: Model) -> None:
        for name, shapes in self._traced_functions(model)[1].items():
            if any(leaf.dtype.kind == "c" for leaf in jax.tree.leaves(shapes)):
                raise ValueError(
                    f"the measure {name!r} is complex, and relaxed gives only real means: "
                    "return its parts, as jnp.stack([z.real, z.imag]), or jnp.abs(z)"
                )

    def _traced_functions(self, model: Model) -> tuple[Any, dict[str, Any]]:
        def measure_all(row: jax.Array) -> dict[str, Any]:
            return {name: function(row) for name, function in self.functions}

        row = jax.ShapeDtypeStruct((model.sites, model.types), jnp.int32)
        with tracing("a measure"):
            return jax.make_jaxpr(measure_all, return_shape=True)(row)

    def types_on_a_row(self, model: Model) -> int:
        by_type = self.functions or self.extras & {"composition", "occupancy"}
        return model.types if by_type else kept_types(model)

    def extra_bytes(self, model: Model, levels: int) -> int:
        """What rows of many types take, beyond `working_bytes`."""
        types = self.types_on_a_row(model) - kept_types(model)
        return _BYTES_FOR_A_CELL * levels * model.sites * types

    def measure(self, model: Model, capacity: int, row: jax.Array) -> dict[str, Any]:
        functions: dict[str, Callable[..., jax.Array]] = {
            "fascicles": measure.fascicles,
            "fascicle_size": measure.fascicle_size,
            "purity": measure.purity,
            "size_distribution": functools.partial(measure.size_distribution, largest=capacity),
            "separations": measure.separations,
            "composition": measure.composition,
        }
        values: dict[str, Any] = {
            name: function(row, periodic=model.periodic)
            for name, function in functions.items()
            if name in self.extras or name not in EXTRAS
        }
        values["axons"] = measure.axons(row)
        if "occupancy" in self.extras:
            values["occupancy"] = row
        counts = row.astype(jnp.int32)  # so that users' products do not overflow
        values["measures"] = {name: function(counts) for name, function in self.functions}
        return values

    def shapes(self, model: Model, capacity: int) -> dict[str, Any]:
        """The shape and dtype of what `measure` gives."""
        row = jax.ShapeDtypeStruct((model.sites, model.types), index_dtype(capacity))
        return jax.eval_shape(functools.partial(self.measure, model, capacity), row)
