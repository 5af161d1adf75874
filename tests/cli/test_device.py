import pytest

from tests.cli.running import jaxfasc
from tests.helpers import python

# A platform that outranks the CPU, and says when JAX starts it.
_WITH_A_CARD = """
import jax.extend.backend
from jaxfasc.cli import main

def start():
    print("started")

jax.extend.backend.register_backend_factory("card", start, priority=400, fail_quietly=True)
main("export --width 20 --height 9 --axons 5 --lifetime 50 --out {out} {flag}".split())
"""


@pytest.mark.parametrize("flag", ["", "--device cpu"])
def test_the_cpu_starts_no_other_device(flag, tmp_path):
    printed = python(_WITH_A_CARD.format(out=tmp_path / "out", flag=flag), JAX_PLATFORMS="")
    assert ("started" in printed) == (not flag)


@pytest.mark.parametrize("command", ["run", "fit counts.csv", "export"])
def test_a_device_that_is_not_there_is_refused(command, monkeypatch):
    monkeypatch.setattr("jax.default_backend", lambda: "cpu")
    assert "JAX finds none: install" in jaxfasc(f"{command} --device gpu", status=2).output
    assert "choose from cpu, gpu" in jaxfasc(f"{command} --device cuda", status=2).output
