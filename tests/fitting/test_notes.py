import pytest

from jaxfasc.fitting.notes import on_the_steps
from jaxfasc.io.settings import experiment_from


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({}, "(dx = 5 µm and dy = 1 µm)"),
        ({"dx": "5um", "dy": 1}, "(dx = 5 µm and dy = 1 µm)"),
        ({"dx": "2um"}, "(dy = 1 µm)"),
        ({"dx": "2um", "dy": "1um"}, None),
        ({"dx": "2um", "dy": "4um"}, None),
    ],
)
def test_a_fit_of_a_table_says_when_it_rests_on_the_papers_steps(given, named):
    notes = on_the_steps(experiment_from(given))
    assert [named in note for note in notes] == ([True] if named else [])
