"""Lets a `vmap` run over an axis that is sharded across devices, each taking its own part."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
from jax.custom_batching import custom_vmap

from jaxfasc.checks import is_traced

T = TypeVar("T")


def over_shards(function: Callable[..., T], *arguments: Any) -> T:
    """`function(*arguments)`, which must not be differentiated.

    JAX refuses loops and scatters along an explicitly sharded axis, so there this is a `shard_map`.
    """
    meshes = (
        jax.typeof(leaf).sharding.mesh for leaf in jax.tree.leaves(arguments) if is_traced(leaf)
    )
    if not any(mesh.explicit_axes for mesh in meshes):
        return function(*arguments)
    mappable = custom_vmap(lambda *given: function(*given))  # it would trace any defaults too

    @mappable.def_vmap
    def batch_rule(size: int, batched: list, *arguments: Any) -> tuple[Any, Any]:
        flags = tuple(batched)
        mapped = jax.vmap(function, jax.tree.map(lambda flag: 0 if flag else None, flags))
        leaves = zip(jax.tree.leaves(flags), jax.tree.leaves(arguments), strict=True)
        shardings = [jax.typeof(leaf).sharding for flag, leaf in leaves if flag]
        sharding = next((each for each in shardings if each.spec[0]), None)
        if sharding is not None:
            part = jax.P(sharding.spec[0])
            parts = jax.tree.map(lambda flag: part if flag else jax.P(), flags)
            placed = jax.tree.map(lambda spec: jax.NamedSharding(sharding.mesh, spec), parts)
            arguments = jax.sharding.reshard(arguments, placed)
            mapped = jax.shard_map(mapped, mesh=sharding.mesh, in_specs=parts, out_specs=part)
        results = over_shards(mapped, *arguments)  # a `vmap` further out may be sharded too
        return results, jax.tree.map(lambda _: True, results)

    return mappable(*arguments)
