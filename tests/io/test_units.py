import math

import pytest

from jaxfasc.io.units import Units, bare, length_unit, parse_length, parse_time, time_unit


@pytest.mark.parametrize(
    ("text", "micrometres"),
    [("4mm", 4000), ("5 µm", 5), ("5μm", 5), ("5um", 5), (" 2 Microns ", 2), ("1e3nm", 1)],
)
@pytest.mark.quick
def test_lengths(text, micrometres):
    assert parse_length(text) == pytest.approx(micrometres)


@pytest.mark.parametrize(
    ("text", "seconds"), [("3 d", 259200), ("10min", 600), (".5h", 1800), ("20 ms", 0.02)]
)
def test_times(text, seconds):
    assert parse_time(text) == pytest.approx(seconds)


@pytest.mark.parametrize("text", ["4", "mm", "4 s", "4px", "1,5mm", ""])
def test_a_bad_length_lists_the_units(text):
    with pytest.raises(ValueError, match="nm, µm, mm"):
        parse_length(text)


def test_lengths_and_times_do_not_mix():
    assert (length_unit("ms"), time_unit("m"), length_unit("pixel")) == (None, None, None)
    with pytest.raises(ValueError, match="negative"):
        parse_time("-3d")


@pytest.mark.parametrize("value", [0, -1, math.nan, math.inf, "5", True])
def test_steps_are_positive_numbers(value):
    with pytest.raises(ValueError, match="dy must be"):
        Units(dy=value)


def test_bare_numbers_keep_every_digit_and_other_text_stays():
    assert [bare(text) for text in ("9007199254740993", " −0.5", "1e3")] == [2**53 + 1, -0.5, 1000]
    assert [bare(value) for value in ("4mm", "1,5", "", None)] == ["4mm", "1,5", "", None]
