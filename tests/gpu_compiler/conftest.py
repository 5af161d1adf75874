"""These tests need the extra `gpu-compiler` and JAX_PLATFORMS=cpu, and no GPU."""

from importlib.util import find_spec

collect_ignore_glob = [] if find_spec("jax_cuda13_plugin") else ["test_*"]
