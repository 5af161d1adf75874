from tests.helpers import python

# Each compile is a later command's, as nothing of the one before stays in memory.
CODE = """
import contextlib, io, os, pathlib, jax
from jaxfasc.cli import main
from jaxfasc.cli.compile_cache import cache_compiled_programs

hits = []
jax.monitoring.register_event_listener(lambda event: hits.append(event.endswith("cache_hits")))

@main.command()
def double():
    cache_compiled_programs()
    jax.clear_caches(), hits.clear()
    for size in (1, 2):
        jax.jit(lambda x: 2 * x).lower(jax.ShapeDtypeStruct((size,), "int32")).compile()
    print(sum(hits), end=" ")

main(["double"], standalone_mode=False)
entry = min(pathlib.Path(os.environ["JAX_COMPILATION_CACHE_DIR"]).glob("*-cache"))
with contextlib.redirect_stderr(io.StringIO()) as messages:
    for kept in (100, 0):
        entry.write_bytes(entry.read_bytes()[:kept])
        main(["double"], standalone_mode=False)
        main(["double"], standalone_mode=False)
print(repr(messages.getvalue()))
"""


def test_a_truncated_entry_is_compiled_once_more_without_a_word(tmp_path):
    cache = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path)}
    printed = python(CODE, **cache, JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS="0")
    assert printed == "0 1 2 1 2 ''\n"
