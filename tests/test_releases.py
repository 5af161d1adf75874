"""A program written against any release keeps working, and a seed keeps its numbers."""

import contextlib
import json
from pathlib import Path

import pytest

import jaxfasc as jf
from jaxfasc.cli import main
from tests.releases import observe

RELEASES = {
    int(path.stem): json.loads(path.read_text("utf-8"))
    for path in sorted(Path(observe.__file__).parent.glob("*.json"))
}
for_each_release = pytest.mark.parametrize("promised", RELEASES.values(), ids=list(RELEASES))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def takes_every_call(old, new):
    """Old parameters keep their places and defaults, and new ones are optional."""
    places = [[name for name, kind, _ in each if kind in POSITIONAL] for each in (old, new)]
    before, now = ({name: default for name, _, default in each} for each in (old, new))
    return (
        places[1][: len(places[0])] == places[0]
        and all(name in now and was in ("required", now[name]) for name, was in before.items())
        and all(
            name in before or default != "required" or kind.startswith("VAR_")
            for name, kind, default in new
        )
    )


def broken_names(promised):
    now = observe.names()
    return [
        name
        for name, old in promised["names"].items()
        if name not in now or (old is not None and not takes_every_call(old, now[name] or []))
    ]


def lost_flags(promised):
    return sorted(set(promised["flags"]) - set(observe.flags()))


@pytest.mark.quick
@for_each_release
def test_every_name_takes_its_old_arguments_and_every_flag_is_still_there(promised):
    assert broken_names(promised) == lost_flags(promised) == []


def test_every_json_key_is_still_there(tmp_path):
    with contextlib.chdir(tmp_path):
        documents = observe.documents()
    for release, promised in RELEASES.items():
        for command, keys in promised["keys"].items():
            assert set(keys) - observe.keys(documents[command]) == set(), (release, command)


@pytest.mark.quick
def test_a_seed_keeps_its_numbers():
    numbers = observe.numbers()
    for promised in RELEASES.values():
        assert {name: numbers[name] for name in promised["numbers"]} == promised["numbers"]


@for_each_release
def test_the_guard_sees_a_name_or_a_flag_go(promised, monkeypatch):
    monkeypatch.setattr(jf.measure, "__all__", set(jf.measure.__all__) - {"purity"})
    run = main.commands["run"]
    monkeypatch.setattr(run, "params", [each for each in run.params if each.name != "seed"])
    assert broken_names(promised) == ["jaxfasc.measure.purity"]
    assert lost_flags(promised) == ["run --seed VALUE"]


@pytest.mark.parametrize(
    ("new", "kept"),
    [
        (lambda a, b=1, d=0, *, c=2: 0, True),
        (lambda b, a=1, *, c=2: 0, False),
        (lambda a, b=1: 0, False),
        (lambda a, b=5, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
    ],
)
def test_the_guard_sees_a_signature_change(new, kept):
    old = observe.parameters(lambda a, b=1, *, c=2: 0)
    assert takes_every_call(old, observe.parameters(new)) == kept
