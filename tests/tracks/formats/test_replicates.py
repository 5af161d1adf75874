"""Fields in dishes in days: from columns, from a list of files, and in Python."""

from collections import Counter
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest

from jaxfasc.cli.track_files import read_files
from jaxfasc.io.file_groups import NamedFile, named_files
from jaxfasc.tracks.formats import read, write_track_table
from jaxfasc.tracks.samples import samples_of
from tests.tracks.formats.test_table_meaning import HEADER, movie, with_columns


def table(titles, fields, recurring=True):
    """One movie for each tuple of cells."""
    text = with_columns(titles)
    for number, cells in enumerate(fields):
        first = 1 if recurring else 1 + 3 * number
        text += movie(number, range(first, first + 3), more="," + ",".join(cells))
    return text


def design(*files):
    """The number of fields in each dish, and the number of days."""
    samples, _ = samples_of(files, None, 10)
    dishes = Counter((each.condition, each.day, each.dish) for each in samples)
    return sorted(dishes.values()), len({each.day for each in samples} - {None})


@pytest.mark.parametrize("recurring", [True, False])
@pytest.mark.parametrize(
    ("titles", "expected"),
    [
        ("condition,dish,fov", ([2] * 4, 0)),
        ("condition,Well ID,movie", ([2] * 4, 0)),
        ("condition,sample,image", ([2] * 4, 0)),
        ("condition,replicate,fov", ([2] * 4, 0)),
        ("condition,dish,sample", ([2] * 4, 0)),
        ("Condition,Repeat,File_name", ([2] * 4, 2)),
        ("condition,day,dish", ([1] * 8, 2)),
        ("condition,litter,sample", ([1] * 8, 2)),
        ("experiment,coverslip,fov", ([2] * 4, 2)),
        ("condition,scene,fov", ([4] * 2, 0)),
        ("condition,movie,image", ([1] * 8, 0)),
    ],
    ids=str,
)
def test_columns_give_the_levels(save, tmp_path, titles, expected, recurring):
    tracks = read(save(table(titles, product("ab", "12", "xy"), recurring)))
    assert (tracks.axons, design(tracks)) == (24, expected)
    write_track_table(tracks, tmp_path / "again.csv")
    assert design(read(tmp_path / "again.csv")) == expected


def test_an_animal_is_the_day_only_of_whole_dishes(save):
    assert design(read(save(table("animal,dish", ["mA", "mB", "nC"])))) == ([1, 1, 1], 2)
    assert design(read(save(table("animal,dish", ["mA", "nA", "nC"])))) == ([1, 2], 0)


def test_a_day_that_passes_along_the_tracks_is_a_clock(save):
    rows = movie(frames=range(3), more=",1") + movie(frames=range(3, 6), more=",2")
    tracks = read(save(with_columns("day") + rows))
    assert (tracks.axons, tracks.day, tracks.sample) == (5, None, None)


def test_a_dish_goes_on_in_another_file_only_by_its_name(save):
    plain = read(save(HEADER + movie()))
    assert design(plain, plain) == ([1, 1], 0)
    named = [replace(plain, dish=dish, day=day) for dish, day in ("A1", "A1", "B1", "A2")]
    assert design(*named) == ([1, 1, 2], 2)
    for titles, fields in (("well,fov", [2] * 4), ("scene,fov", [4] * 2)):
        plate = read(save(table(titles, product("AB", "12"))))
        assert design(plate, plate) == (fields, 0)


def test_a_list_of_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    for name in ("a1", "a2", "b [1]", "c"):
        Path(f"data/{name}.csv").write_text(HEADER + movie())
    listing = Path("data/files.csv")
    listing.write_text("File;Genotype;Well;Day\na?.csv;+/-;A;1\nb [1].csv;+/-;A;2\nc.csv;wt;A;1\n")
    named = named_files(["@data/files.csv"])
    assert named[1] == NamedFile(str(Path("data/a2.csv")), "+/-", "A", "1")
    assert design(*read_files(named)) == ([1, 1, 2], 2)
    for rows, message in (
        ("a1.csv,A\nz.csv,B\n", "row 3.*no file is called 'z.csv'"),
        ("a1.csv,A\na2.csv,\n", "row 3.*empty"),
        ("a1.csv,A\na*.csv,B\n", "a1.csv is given twice"),
    ):
        listing.write_text("file,dish\n" + rows)
        with pytest.raises(ValueError, match=message):
            named_files(["@data/files.csv"])
    Path("data/c.csv").write_text(table("dish", "AB"))
    with pytest.raises(ValueError, match="c.csv.*2 of its own"):
        read_files([NamedFile("data/c.csv", dish="A")])
