"""What a user's type checker needs. `.ci/run` has mypy check the annotations themselves."""

import ast
import importlib
import inspect

import pytest

from tests.helpers import ROOT

STUBS = sorted(ROOT.glob("jaxfasc/**/__init__.pyi"))


def test_the_package_is_marked_as_typed_and_each_namespace_has_a_stub():
    assert (ROOT / "jaxfasc/py.typed").is_file()
    names = {stub.parent.name for stub in STUBS}
    assert names == {"jaxfasc", "analysis", "images", "measure", "plot", "theory", "tracks"}


@pytest.mark.parametrize("stub", STUBS, ids=lambda stub: stub.parent.name)
def test_a_stub_exports_each_public_name_and_functions_are_annotated(stub):
    module = importlib.import_module(".".join(stub.parent.relative_to(ROOT).parts))
    imports = [node for node in ast.parse(stub.read_bytes()).body if type(node) is ast.ImportFrom]
    # A checker takes any other form than `name as name` for a private import.
    exported = [
        alias.name for node in imports for alias in node.names if alias.asname == alias.name
    ]
    assert sorted(exported) == sorted(module.__all__)
    for name in exported:
        if callable(value := getattr(module, name)) and not inspect.isclass(value):
            assert inspect.isfunction(value), f"a wrapper hides the signature of {name}"
            assert {*inspect.signature(value).parameters, "return"} == set(value.__annotations__)
