"""Whatever has happened to a file, it is read or refused: no other exception, and no warning."""

import gzip
import io
import os
import random
import re
import zipfile

import pytest

from jaxfasc.fitting.read_tables import read_observations
from jaxfasc.io.file_groups import named_files
from jaxfasc.tracks.formats import read
from tests.tracks.formats import exports, test_sheets_by_hand, test_tracings
from tests.tracks.formats.test_named_columns import FOREIGN
from tests.tracks.formats.test_replicates import table
from tests.tracks.formats.test_table_meaning import HEADER, movie
from tests.tracks.formats.test_track_tables import KEYS, NAMES, SPOTS, UNITS
from tests.tracks.formats.test_xml_and_rois import CURVE, on_image, roi, roi_set, session, traced

MUTANTS = int(os.environ.get("JAXFASC_MUTANTS", 15))  # of each sample
ODD_WORDS = [
    *("", " ", "0", "-1", "0.5", "1e308", "-1e308", "1e-320", "9" * 30, "nan", "inf", "²", "1:2"),
    *('"', ",", ";", "\n", "\0", "<", "&", "=1", "x", "y", "(um)", "track", "frame", "dish"),
]
BRANCH = ('id="1" startson="0" startsx="0" startsy="1" startsz="0"', [(0, 1), (3, 4)])
WIDE = test_sheets_by_hand.NAMED_ABOVE


def read_named(path):
    return read(path, "track=ntrack,x=x")


def read_list(path):
    return named_files([f"@{path}"])


SAMPLES = {
    "TrackMate": (read, KEYS + NAMES + UNITS + SPOTS),
    "Imaris": (read, exports.IMARIS_BIRTH),
    "MetaMorph": (read, exports.METAMORPH),
    "MTrackJ table": (read, exports.MTRACKJ_STOPPED),
    "lineage": (read, exports.ULTRACK),
    "replicates": (read, table("condition,day,dish,fov", ["a1A1", "a1A2", "b2A1"])),
    "named above": (read, WIDE),
    "side by side": (read, test_sheets_by_hand.SIDE_BY_SIDE),
    "under titles": (read, f"A\n{HEADER}{movie(0, (1, 2))}B\n{HEADER}{movie(50, (3, 4))}"),
    "workbook": (read, test_sheets_by_hand.book(WIDE, WIDE.replace("63.5", "64"))),
    "unknown titles": (read, FOREIGN["Volocity"]),
    "named columns": (read_named, FOREIGN["ntrack"]),
    "gzip": (read, gzip.compress(exports.ULTRACK.encode(), mtime=0)),
    "session": (read, session()),
    "simple XML": (read, exports.TRACKMATE_SIMPLE),
    "SWC": (read, test_tracings.SWC),
    "NeuronJ": (read, test_tracings.NDF),
    "MTrackJ": (read, test_tracings.MDF),
    "SNT": (read, test_tracings.traces(test_tracings.TRUNK, BRANCH)),
    "ROI": (read, roi(CURVE)),
    "ROIs": (
        read,
        roi_set({f"{n}.roi": on_image(traced(n)[0, :4], 1 + n % 2, "position") for n in range(4)}),
    ),
    "counts": (read_observations, "sample,attached_length,detachments\na,900,4\nb,700,2\n"),
    "runs": (read_observations, "length_um;detached;cone_type\n2,5;yes;0\n40;no;1\n"),
    "sizes": (read_observations, "y,size,count,time\n10,1,5,3\n10,2,3,3\n"),
    "purities": (read_observations, "y,purity\n10,85%\n20,0.9\n"),
    "list of files": (read_list, "file,condition,dish\ndat?,a,1\n"),
}


def mutated(content, draw):
    """One change: of a byte, a word, a line, or the length."""
    kind = draw.choice(["byte", "word", "word", "same words", "line", "cut"])
    if not content or kind == "cut":
        return content[: draw.randrange(len(content) + 1)]
    if kind == "byte":
        at = draw.randrange(len(content))
        return content[:at] + draw.randbytes(1) + content[at + 1 :]
    parts = content.splitlines(True) if kind == "line" else re.split(rb"([\w.]+)", content)
    at = draw.randrange(len(parts))
    new = draw.choice([draw.choice(parts), draw.choice(ODD_WORDS).encode(), b"", parts[at] * 2])
    if kind == "same words":
        return b"".join(new if part == parts[at] else part for part in parts)
    return b"".join([*parts[:at], new, *parts[at + 1 :]])


def mutated_within(content, draw):
    """Inside an archive too, where a checksum would otherwise catch every change."""
    if not zipfile.is_zipfile(io.BytesIO(content)) or draw.random() < 0.2:
        return mutated(content, draw)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
    except Exception:  # An earlier change has broken it.
        return content
    if names := [name for name in members if re.search(r"roi$|sheet\d|workbook|Strings", name)]:
        name = draw.choice(names)
        members[name] = mutated(members[name], draw)
    return roi_set(members)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_mutated_file_is_read_or_refused(save, name):
    reader, sample = SAMPLES[name]
    sample = sample.encode() if isinstance(sample, str) else sample
    if name != "unknown titles":
        assert reader(save(sample))
    for seed in range(MUTANTS):
        draw, content = random.Random(f"{name} {seed}"), sample
        for _ in range(draw.randint(1, 3)):
            content = mutated_within(content, draw)
        path = save(content)
        try:
            reader(path)
        except ValueError as refusal:
            # A library's own ValueError names no file, and is no refusal.
            assert str(path) in str(refusal), (seed, content)
