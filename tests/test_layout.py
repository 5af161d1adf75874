"""The layers and conventions of docs/architecture.md, held against the source."""

import ast
import re
from collections import Counter

import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.quick

# Lowest first. Modules outside any package, such as `checks`, lie below them all.
LAYERS = [
    *("model", "measure", "theory", "engine", "ensemble", "gradients", "io"),
    *("fitting", "comparison", "tracks", "images", "analysis", "plot", "cli"),
]
PACKAGE = ROOT / "jaxfasc"
MODULES = {path.relative_to(ROOT): ast.parse(path.read_bytes()) for path in PACKAGE.rglob("*.py")}
ARCHITECTURE = (ROOT / "docs/architecture.md").read_text("utf-8")


def imports(tree, package):
    """The full name of all that a module in `package` takes from jaxfasc, also within functions."""
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            module = node.module.split(".") if node.module else ()
            names += [[*base, *module, alias.name] for alias in node.names]
    return [name for name in names if name[0] == "jaxfasc"]


def height(name):
    """The public namespace reaches every layer, so it lies above them."""
    part = name[1].removesuffix(".py") if len(name) > 1 else "__init__"
    if part in LAYERS:
        return LAYERS.index(part)
    return -1 if (PACKAGE / f"{part}.py").exists() and not part.startswith("__") else len(LAYERS)


def is_private(name):
    return name.startswith("_") and not name.startswith("__") and name != "_version"


def forbidden(tree, parts):
    names = imports(tree, parts[:-1])
    return [".".join(n) for n in names if height(n) > height(parts) or any(map(is_private, n))]


def test_no_import_reaches_a_higher_layer_or_a_private_name():
    found = {str(path): forbidden(tree, path.parts) for path, tree in MODULES.items()}
    assert not {path: names for path, names in found.items() if names}


@pytest.mark.parametrize(
    "source",
    [
        "import jaxfasc.plot.canvas",
        "import jaxfasc as jf",
        "from jaxfasc import fit",
        "from jaxfasc import tracks",
        "from ..cli.run import run",
        "def late():\n    from jaxfasc.fitting.fit import fit",
        "from .units import _parse",
    ],
)
def test_each_kind_of_forbidden_import_is_seen(source):
    assert forbidden(ast.parse(source), ("jaxfasc", "io", "settings.py"))


def test_every_package_is_a_layer_and_is_documented_in_order():
    assert {path.parts[1] for path in MODULES if len(path.parts) > 2} == set(LAYERS)
    assert re.findall(r"^\| `(\w+)/`", ARCHITECTURE, re.MULTILINE) == LAYERS


def test_no_module_is_private_or_hides_a_public_name():
    assert not [path for path in MODULES if any(map(is_private, path.with_suffix("").parts))]
    for stub in PACKAGE.rglob("__init__.pyi"):
        public = re.findall(r"^from \.\w\S* import \w+ as (\w+)", stub.read_text("utf-8"), re.M)
        assert public and not {entry.stem for entry in stub.parent.iterdir()} & set(public)


def test_only_one_file_reaches_into_jax():
    inner = re.compile(r"jax\.(_src|extend|experimental|interpreters|__version_info__)|\bxla_")
    found = [path.name for path in PACKAGE.rglob("*.py") if inner.search(path.read_text("utf-8"))]
    assert found == ["undocumented.py"]


def test_one_class_name_is_one_thing():
    nodes = (node for tree in MODULES.values() for node in ast.walk(tree))
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert not [name for name, count in counts.items() if count > 1]


def test_every_path_in_the_architecture_exists():
    """A bare file name may lie in any package; a path starts in jaxfasc/ or at the top."""
    named = re.findall(r"`([\w./]+(?:/|\.pyi?|\.md))`", ARCHITECTURE)
    files = {path.name for path in PACKAGE.rglob("*.py*")}
    missing = [
        n for n in named if not (n in files or (PACKAGE / n).exists() or (ROOT / n).exists())
    ]
    assert named and not missing
