"""Every command, in a folder that holds a user's files, an earlier result, or its own inputs."""

import itertools
import os
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import jaxfasc as jf
from jaxfasc.cli.folder_lock import LEASE
from jaxfasc.cli.manifest import MANIFEST
from jaxfasc.cli.output_folder import OutputFolder
from tests.cli import test_fit_tables, test_track_commands
from tests.cli.running import SYSTEM, assert_same_results, jaxfasc
from tests.test_stored_formats import STORED

OUT = Path("out")
DATA = {"result.nc", "summary.csv", "detachment.csv", "config.toml"}
PAGES = {"configuration", "bundle_size", "size_vs_y", "size_vs_time", "size_distribution", "purity"}
PICTURES = {f"{page}.png" for page in PAGES}
MEASURES = {"measures.json", "fascicle_sizes.csv", "detachment.csv"}
COMMANDS = {
    f"run {SYSTEM}": DATA | PICTURES,
    f"run {SYSTEM} --no-plots": DATA,
    "merge FINISHED --no-plots": DATA,
    "plot FINISHED": PICTURES,
    f"fit counts.csv {test_fit_tables.SYSTEM} --no-plots": {"fit.json", "fit.txt"},
    "fit spots.csv": {"fit.json", "report.txt", "dishes.csv", "tracks.png"},
    "measure spots.csv": MEASURES | {"tracks.png", "size_vs_y.png"},
    "inspect spots.csv": {"tracks.png"},
    f"export {test_track_commands.SYSTEM}": {"tracks.csv", "culture.swc"},
}
USERS = set().union(*COMMANDS.values()) | {"animation.gif", "fit.png", "path.png", "notes.txt"}
USERS |= {".lock", ".checkpoint/notes.txt", ".checkpoint/.hidden", "raw/result.nc"}


def contents(folder=OUT):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def changed(before):
    now = contents()
    return {name for name in before | now if before.get(name) != now.get(name)} - {MANIFEST}


def fill(names):
    for name in names:
        (OUT / name).parent.mkdir(parents=True, exist_ok=True)
        (OUT / name).write_text(f"# my own {name}\n")
    return contents()


@pytest.fixture
def quick_pictures(monkeypatch):
    """Each is different, and takes no time."""
    count = itertools.count()
    monkeypatch.setattr(Figure, "savefig", lambda _, path: path.write_text(str(next(count))))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_spares_a_users_files(finished, quick_pictures, command):
    Path("counts.csv").write_text(test_fit_tables.COUNTS)
    if "spots.csv" in command:
        test_track_commands.write_spots()
    line, written = f"{command} --out {OUT}".replace("FINISHED", str(finished)), COMMANDS[command]
    before = fill(USERS)
    assert "--overwrite" in jaxfasc(line, 2).stderr
    assert contents() == before
    jaxfasc(f"{line} --overwrite")
    ours = {name for name in changed(before) if name.startswith(".checkpoint/")} - USERS
    assert changed(before) - ours == written


@pytest.mark.parametrize("flags", ["", "--resume", "--overwrite"])
def test_a_users_config_in_the_folder_is_run_and_kept(finished, flags):
    OUT.mkdir()
    mine = (finished / "config.toml").read_text().replace("seed = 0", "seed = 7  # mine")
    (OUT / "config.toml").write_text(mine)
    jaxfasc(f"run {OUT}/config.toml --seed 0 --out {OUT} --no-plots {flags}")
    assert (OUT / "config.full.toml").read_text() == (finished / "config.toml").read_text()
    jaxfasc(f"run --resume --out {OUT} --no-plots --realizations 4")
    assert (OUT / "config.toml").read_text() == mine
    assert "realizations = 4" in (OUT / "config.full.toml").read_text()


@pytest.mark.parametrize("has_run", [False, True])
def test_resume_replaces_no_file_of_a_users_and_no_edit(finished, has_run):
    if has_run:
        shutil.copytree(finished, OUT)
    before = fill(["detachment.csv", "purity.png"])
    message = jaxfasc(f"run {SYSTEM} --resume --out {OUT} --realizations 4", 2).stderr
    assert "detachment.csv, purity.png" in message and "Simulating" not in message
    assert contents() == before


def test_pictures_are_redrawn_only_for_their_own_result(finished, quick_pictures):
    shutil.copytree(finished, "first")
    jaxfasc(f"run {SYSTEM} --seed 1 --out second")
    for line in (
        "first",
        "first --units physical",
        "second",
        *[f"first/result.nc --out {OUT}"] * 2,
    ):
        jaxfasc(f"plot {line}")
    before = contents()
    assert "earlier result" in jaxfasc(f"plot second --out {OUT}", 2).stderr
    assert contents() == before
    data = {name: Path("first", name).read_bytes() for name in DATA}
    jaxfasc("plot second --out first", 2)
    jaxfasc("plot second --out first --overwrite")
    assert data == {name: Path("first", name).read_bytes() for name in DATA}
    fill(["purity.png"])
    assert "purity.png" in jaxfasc(f"plot first --out {OUT}", 2).stderr
    refusal = jaxfasc(f"plot second --out {OUT}", 2).stderr
    assert "earlier result" in refusal and "purity.png, which" in refusal


def test_a_new_result_takes_away_the_old_pictures_but_not_an_edited_one(finished, quick_pictures):
    jaxfasc(f"run {SYSTEM} --out {OUT}")
    jaxfasc(f"run --resume --out {OUT} --no-plots")
    assert {path.name for path in OUT.glob("*.png")} == PICTURES  # they still show this result
    fill(["purity.png"])
    messages = jaxfasc(f"run --resume --out {OUT} --no-plots --realizations 4").stderr
    assert [path.name for path in OUT.glob("*.png")] == ["purity.png"]
    assert "purity.png is not of this result" in messages


def test_merge_spares_an_unfinished_run(finished):
    shutil.copytree(STORED / "interrupted-1", OUT / ".checkpoint")
    before = contents()
    assert "unfinished run" in jaxfasc(f"merge {finished} --out {OUT}", 2).stderr
    assert contents() == before
    jaxfasc(f"merge {finished} --out {OUT} --overwrite --no-plots")
    assert set(contents()) == DATA | {MANIFEST}


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("result.nc", "merge {}"),
        ("config.toml", "run {} --seed 1"),
        ("detachment.csv", "measure {}"),
        ("fit.txt", f"fit {{}} {test_fit_tables.SYSTEM}"),
        ("tracks.csv", "export {}"),
    ],
)
def test_an_input_is_never_written_over(finished, name, command, link):
    shutil.copytree(finished, OUT)
    shutil.copy(OUT / "detachment.csv", OUT / "fit.txt")
    shutil.copy(OUT / "config.toml", OUT / "tracks.csv")
    given, before = OUT.resolve() / name, contents()
    if link:
        link(given, given := Path(name))
    assert "is an input" in jaxfasc(f"{command.format(given)} --out {OUT} --overwrite", 2).stderr
    assert contents() == before


def test_nothing_is_written_through_a_link_or_over_a_folder(finished):
    Path("elsewhere.csv").write_text("mine")
    OUT.mkdir()
    (OUT / "summary.csv").symlink_to("../elsewhere.csv")
    (OUT / "config.toml").symlink_to("../absent.toml")
    (OUT / "purity.png").mkdir()
    line = f"merge {finished} --out {OUT}"
    assert "summary.csv, config.toml" in jaxfasc(f"{line} --no-plots", 2).stderr
    assert "is a folder" in jaxfasc(f"{line} --overwrite", 2).stderr
    jaxfasc(f"{line} --overwrite --no-plots")
    assert Path("elsewhere.csv").read_text() == "mine" and not Path("absent.toml").exists()


def test_a_file_where_the_checkpoint_goes_is_kept():
    before = fill([".checkpoint"])
    assert "is a file" in jaxfasc(f"run {SYSTEM} --out {OUT} --overwrite", 2).stderr
    assert contents() == before


def test_a_folder_of_release_1_is_redrawn_and_resumed_with_no_flag():
    shutil.copytree(STORED / "run-1", "old")
    jaxfasc("plot old")
    for line in ("plot {0}", "run --resume --out {0} --no-plots"):
        shutil.rmtree(OUT, ignore_errors=True)
        shutil.copytree("old", OUT, ignore=shutil.ignore_patterns(".*"))
        jaxfasc(line.format(OUT))
    assert jf.load_result(OUT).equals(jf.load_result("old"))

    shutil.rmtree(OUT)
    shutil.copytree("old", OUT, ignore=shutil.ignore_patterns(".*"))
    Figure().savefig(OUT / "purity.png", dpi=150)
    (OUT / "detachment.csv").write_text("sample,attached_length,detachments\n0,900,3\n1,800,4\n")
    before = contents()
    assert "holds purity.png," in jaxfasc(f"plot {OUT}", 2).stderr
    assert "holds detachment.csv, purity.png," in jaxfasc(f"run --resume --out {OUT}", 2).stderr
    assert contents() == before
    jaxfasc(f"run {SYSTEM} --out {OUT} --overwrite --no-plots")
    assert [path.name for path in OUT.glob("*.png")] == ["purity.png"]


def test_what_overwrite_allowed_an_interrupted_run_is_allowed_its_resumption(finished, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    fill(DATA)
    with monkeypatch.context() as patch:
        patch.setattr("jaxfasc.io.checkpoint.Checkpoint.update", interrupt)
        message = jaxfasc(f"run {SYSTEM} --out {OUT} --overwrite --no-plots", 1).stderr
    jaxfasc(message.partition("Continue with: jaxfasc")[2])
    assert_same_results(OUT, finished)


def write(text, names, continuing=False, **values):
    with OutputFolder("test", {"out": OUT, **values}) as folder:
        folder.reserve(names, [], continuing)
        for name in names:
            folder.file(name).write_text(text)


@pytest.mark.parametrize("step", range(6))
def test_a_kill_at_any_step_leaves_no_mixture_and_nothing_in_the_way(monkeypatch, step):
    write("old", ["a", "b", "stale"])
    steps = itertools.count()

    def watched(operation):
        def perform(path, *arguments, **options):
            # A copy of the folder as it is now is what a kill would leave.
            if path.exists() and next(steps) == step:
                shutil.copytree(OUT, "killed")
            return operation(path, *arguments, **options)

        return perform

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(Path, name, watched(getattr(Path, name)))
        write("new", ["a", "b", "c"], continuing=True)
    shutil.rmtree(OUT)
    Path("killed").rename(OUT)
    (OUT / LEASE).unlink()  # whose holder, this process, is not dead
    assert len({path.read_text() for path in OUT.glob("[a-z]*")}) == 1
    write("last", ["a", "c"], continuing=True)
    assert set(contents()) == {"a", "c", MANIFEST}


def test_a_file_that_arrives_during_the_work_is_spared():
    with (
        pytest.raises(ValueError, match="holds a,"),
        OutputFolder("test", {"out": OUT}, ["a"]) as folder,
    ):
        folder.file("a").write_text("ours")
        before = fill(["a"])
    assert contents() == {"a": before["a"]}


def test_commands_that_start_together_get_folders_of_their_own():
    with OutputFolder("test", {}) as first, OutputFolder("test", {}) as second:
        assert (first.path.name, second.path.name) == ("test", "test-2")
    assert not list(Path().iterdir())


@pytest.mark.parametrize("damage", ["", "[]", '{"format_version": 1, "files": [3]}'])
def test_a_damaged_manifest_vouches_for_nothing(damage):
    write("old", ["a"])
    (OUT / MANIFEST).write_text(damage)
    with pytest.raises(ValueError, match="holds a,"):
        write("new", ["a"], continuing=True)
