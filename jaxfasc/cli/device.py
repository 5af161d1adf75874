"""`--device`, which takes effect before JAX starts any."""

import click

from jaxfasc.checks import one_of


def keep_to_the_cpu() -> None:
    """JAX would otherwise start every GPU, and take most of its memory."""
    import jax

    jax.config.update("jax_platforms", "cpu")


def _require_a_gpu() -> None:
    import jax

    if jax.default_backend() != "gpu":
        raise ValueError(
            "device is gpu, and JAX finds none: install JAX's build for your GPU and unset "
            "JAX_PLATFORMS, or leave out --device"
        )


def _use(context: click.Context, option: click.Parameter, name: str | None) -> None:
    actions = {"cpu": keep_to_the_cpu, "gpu": _require_a_gpu}
    if name is not None:
        actions[one_of("device", name, tuple(actions))]()


device_option = click.option(
    "--device",
    metavar="NAME",
    callback=_use,
    expose_value=False,
    help="Where this process computes: cpu or gpu.  [default: a GPU if JAX has one]",
)
