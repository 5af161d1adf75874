"""JAX's cache of compiled programs, kept between commands."""

import contextlib
import os

import click
import platformdirs


def cache_compiled_programs() -> None:
    """Lets a second command with the same shapes compile nothing. JAX's own settings come first."""
    import jax

    from jaxfasc.undocumented import healing_the_cache

    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        with contextlib.suppress(OSError):
            folder = platformdirs.user_cache_path("jaxfasc", ensure_exists=True)
            if os.access(folder, os.W_OK):
                jax.config.update("jax_compilation_cache_dir", str(folder))
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    click.get_current_context().with_resource(healing_the_cache())
