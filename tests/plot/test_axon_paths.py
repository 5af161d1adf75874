import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import jaxfasc as jf
from jaxfasc import plot
from jaxfasc.plot.axon_paths import View
from jaxfasc.plot.strands import strands_of
from tests.plot.reading import drawn

ROUNDING = 0.05  # of a line's width, in points


def straight(model, sites):
    return np.repeat(np.array(sites, int)[:, None], model.height + 1, axis=1)


def picture(model, paths, types=None):
    """The pieces drawn, and the key's lines by their labels."""
    ax = plot.configuration(model, paths, types, Figure().subplots())
    key = {line.get_label(): line for line in ax.get_legend().legend_handles}
    return drawn(ax.collections[0]), key


@pytest.mark.quick
def test_a_fascicle_is_as_wide_as_the_key_says():
    model = jf.Model(60, 1)
    pieces, key = picture(model, straight(model, [2] + [10] * 4 + [11] * 6 + [20] * 30))
    widths = {start[0]: width for start, _, _, width in pieces}
    promised = {4: key["1 axon"], 21.2: key["10 axons"], 40: key["30 axons"]}
    assert widths == pytest.approx({x: line.get_lw() for x, line in promised.items()}, abs=ROUNDING)
    assert widths[40] > 5 * widths[4]


def test_types_share_a_line_as_they_share_its_axons():
    model = jf.Model(60, 1, types=3)
    (below, above), key = picture(model, straight(model, [5] * 30), [0] * 20 + [2] * 10)
    assert (below[2], above[2]) == tuple(to_hex(key[f"type {k}"].get_color()) for k in (0, 2))
    whole = key["30 axons"].get_lw()
    assert (below[3], above[3]) == pytest.approx((whole, whole / 3), abs=ROUNDING)


def test_many_types_are_coloured_by_purity():
    model = jf.Model(60, 1, types=1200)
    sites, types = [1] + [5] * 8 + [9] * 8 + [13] * 8, [7] + [1199] * 8 + [0, 1] * 4 + [*range(8)]
    pieces, key = picture(model, straight(model, sites), types)
    names = {2: "alone", 10: "purity 0.8–1", 18: "purity 0.4–0.6", 26: "purity 0–0.2"}
    assert {start[0]: colour for start, _, colour, _ in pieces} == {
        x: to_hex(key[name].get_color()) for x, name in names.items()
    }


def test_a_fascicle_on_the_seam_is_one_line_and_shows_on_both_sides():
    model = jf.Model(20, 1)
    pieces, key = picture(model, np.array([[9, 9]] * 5 + [[0, 0]] * 5))
    assert [piece[:2] for piece in pieces] == [((19, 0), (20, 1)), ((-1, 0), (0, 1))]
    assert pieces[0][3] == pytest.approx(key["10 axons"].get_lw(), abs=ROUNDING)
    walled = jf.Model(20, 1, boundary="channel")
    assert len(strands_of(walled, np.array([[9, 9], [0, 0]]), np.zeros(2, int)).ends) == 2


def test_a_full_row_is_not_drawn_as_one_fascicle():
    model = jf.Model(200, 1)
    x = np.sort([start[0] for start, *_ in picture(model, straight(model, range(100)))[0]])
    assert np.diff(x, append=x[0] + model.width).max() <= 10


def test_every_axon_of_a_real_system_is_drawn_once_on_each_row(tiny):
    result = tiny(2)
    paths, types = result["example_path"].values, result["example_path_type"].values
    strands = strands_of(jf.system_of(result)[0], paths, types)
    found = np.zeros((paths.shape[1], 2), int)
    np.add.at(
        found, (strands.ends[strands.strand, 1, 1].astype(int), strands.type), strands.members
    )
    np.testing.assert_array_equal(found[1:], (paths >= 0).T[1:] @ np.eye(2, dtype=int)[types])


def test_a_long_axon_is_drawn_up_to_its_cone():
    model = jf.Model(20, 1000, boundary="free")
    paths = straight(model, [model.margin, model.margin + 5])
    paths[1, 334:] = -1
    ax = plot.configuration(model, paths, None, Figure().subplots())
    lines, cones = ax.collections
    assert cones.get_offsets().tolist() == [[11, 333]]
    assert {(11, 333), (0, 1000)} <= {end for _, end, *_ in drawn(lines)}


@pytest.mark.parametrize("boundary", ["periodic", "channel", "free"])
@pytest.mark.parametrize("types", [1, 2, 40])
def test_an_empty_system_and_a_newborn_axon_can_be_drawn(boundary, types):
    model = jf.Model(20, 3, types=types, boundary=boundary)
    for paths in (np.zeros((0, 4), int), np.full((2, 4), -1), np.array([[5, -1, -1, -1]])):
        assert picture(model, paths)[0] == []
        View(model, None).suited_to(paths).draw_dead(Figure().subplots(), paths)


def test_of_a_crowded_system_a_part_that_holds_axons_is_shown():
    model = jf.Model(8000, 1)
    crowd = straight(model, np.repeat([100, 3500], 3000))
    ax = View(model, None).suited_to(crowd).draw(Figure().subplots(), crowd)
    left, right = ax.get_xlim()
    assert left < 7000 < right <= left + 400 and "part" in ax.get_xlabel()
    assert View(model, None).suited_to(crowd[::60]).part is None


@pytest.mark.parametrize(
    ("paths", "types", "remedy"),
    [
        (np.zeros((2, 3, 2), int), None, "one realization"),
        ([[0, 0]], [0, 0], "one realization"),
        ([[0, 0]], [2], "the model that made them"),
        ([[10, 10]], [0], "the model that made them"),
    ],
)
def test_paths_of_another_system_are_refused(paths, types, remedy):
    with pytest.raises(ValueError, match=remedy):
        picture(jf.Model(20, 1, types=2), paths, types)
