"""Runs each page's Python examples and `$ jaxfasc` lines in order, and checks the reference."""

import importlib
import json
import re
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxfasc as jf
from jaxfasc.cli import main
from jaxfasc.ensemble.bundles import bundle_summary
from jaxfasc.plot.canvas import STYLE
from tests.cli.running import jaxfasc
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PACKAGES = ("analysis", "images", "measure", "plot", "theory", "tracks")
NAMESPACES = ["jaxfasc", *(f"jaxfasc.{name}" for name in PACKAGES)]


def scaling(law, earlier, later, **_):
    assert abs(later.value - earlier.value) < 3 * later.error
    assert law.density.value == pytest.approx(0.116, abs=3 * law.density.error)
    assert Path("scaling.png").exists()


def conditions(**_):
    (drug,) = json.loads(Path("comparison/fit.json").read_text("utf-8"))["comparisons"]
    assert drug["different"] and drug["rate_ratio"]["low"] < 2.5 < drug["rate_ratio"]["high"]
    assert Path("comparison/conditions.png").exists()
    predicted = bundle_summary(jf.load_result("prediction/result.nc"))
    dishes = json.loads(Path("dense/measures.json").read_text("utf-8"))["dishes"]
    grown = np.mean([level["bundle_size"] for dish in dishes for level in dish["levels"]])
    assert 1 / 1.4 < float(predicted["bundle_size"].mean()) / grown < 1.4


def images(true_size, **_):
    found = json.loads(Path("comparison/measures.json").read_text("utf-8"))
    for image in found["images"]:
        assert image["bundle_size"]["low"] < true_size[image["name"]] < image["bundle_size"]["high"]
    (drug,) = found["comparisons"]
    assert drug["different"] and drug["ratio"]["high"] < 1
    assert Path("one/bundles.png").exists() and Path("one/size_vs_y.png").exists()


def own_energy(parameters, truth, **_):
    assert jax.tree.map(float, parameters) == pytest.approx(truth, rel=0.1)
    assert Path("own_energy.png").exists()


# What each tutorial concludes, from the names that its code leaves behind.
CONCLUSIONS = {check.__name__: check for check in (scaling, conditions, images, own_energy)}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(STYLE, "savefig.dpi", 30)  # nobody looks, and large pictures are slow
    namespace = {"__name__": "example"}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
            continue
        for arguments in re.findall(r"^\$ jaxfasc (.*)", code.replace("\\\n", ""), re.MULTILINE):
            jaxfasc(arguments)
    if page.parent.name == "tutorials":
        CONCLUSIONS[page.stem](**namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r'(?:\]\(|src=")(?!https?:|#)([^)#"]+)', prose)
    assert not [target for target in targets if not (page.parent / target).exists()]


@pytest.mark.parametrize("package", NAMESPACES)
def test_every_public_name_has_a_docstring_and_one_entry_in_the_reference(package):
    module = importlib.import_module(package)
    texts = {name: getattr(module, name).__doc__ for name in module.__all__}
    # A dataclass or a named tuple that has none is given its signature.
    assert not [name for name, text in texts.items() if not text or text.startswith(f"{name}(")]
    page = ROOT / f"docs/reference/{package.rpartition('.')[-1]}.md"
    listed = re.findall(r"^::: (\S+)", page.read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted({f"{package}.{n}" for n in module.__all__} - set(NAMESPACES))


def test_every_command_is_in_the_reference():
    page = (ROOT / "docs/reference/commands.md").read_text("utf-8")
    assert sorted(re.findall(r"^\| `jaxfasc (\w+)`", page, re.MULTILINE)) == sorted(main.commands)
