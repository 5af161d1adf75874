import io
import zipfile

import numpy as np
import pytest
from roifile import ROI_TYPE, ImagejRoi

from jaxfasc.tracks.formats import read
from jaxfasc.tracks.stems import stems_of
from tests.tracks.formats.test_tracings import edges

SPOTS = {
    7: (0, 0, 0),
    3: (1, 0, 2),
    5: (2, -1, 4),
    6: (2, 1, 4),
    9: (1, 4, 2),  # merges into 6
    10: (0, 50, 0),
    11: (1, 50, 2),
    12: (0, 90, 0),
}
TRACKS = {0: [(3, 5), (3, 7), (9, 6), (3, 6)], 4: [(10, 11)]}


def session(shown=(0,), interval=60):
    spots = "".join(
        f'<Spot ID="{spot}" FRAME="{frame}" POSITION_T="{frame * interval}" POSITION_X="{x}" '
        f'POSITION_Y="{y}" POSITION_Z="0.0" ROI_N_POINTS="1">0.5 0.5</Spot>\n'
        for spot, (frame, x, y) in SPOTS.items()
    )
    tracks = "".join(
        f'<Track name="Track_{track}" TRACK_ID="{track}" NUMBER_SPOTS="2">'
        + "".join(f'<Edge SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}"/>' for a, b in links)
        + "</Track>"
        for track, links in TRACKS.items()
    )
    filtered = "".join(f'<TrackID TRACK_ID="{track}"/>' for track in shown)
    return (
        '<?xml version="1.0"?><!-- <Tracks> --><TrackMate version="7.11.1"><Log>Done</Log>'
        f'<Model spatialunits="micron" timeunits="sec"><AllSpots><SpotsInFrame>\n{spots}'
        f"</SpotsInFrame></AllSpots><AllTracks>{tracks}</AllTracks>"
        f"<FilteredTracks>{filtered}</FilteredTracks></Model></TrackMate>"
    )


def test_a_session_keeps_splits_cuts_merges_and_obeys_its_filters(save):
    tracks = read(save(session()))
    assert edges(tracks) == {((0, 0), (0, 2)), ((0, 2), (-1, 4)), ((0, 2), (1, 4))}
    assert (tracks.length_unit, tracks.time_unit, tracks.time.max()) == ("µm", "s", 120)
    assert tracks.name.tolist() == ["Track_0", "Track_0"]
    assert {lost.what: lost.count for lost in tracks.left_out} == {
        "points": 1,
        "tracks": 1,
        "links": 1,
    }
    assert read(save(session(shown=[4]))).x.tolist() == [50, 50]


def test_a_session_with_no_frame_interval_goes_by_frames(save):
    tracks = read(save(session(interval=0)))
    assert (tracks.time, tracks.time_unit, tracks.timed) == (None, None, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (session(shown=()), "filters hide every track"),
        (session().replace('TARGET_ID="11"', 'TARGET_ID="99"'), "SPOT_TARGET_ID is no spot"),
        (session().replace('X="-1"', 'X="NaN"'), "line 4: x is not finite"),
        (session().replace('X="-1"', 'X=""'), "line 4: POSITION_X.*numbers"),
        (session()[:-20], "malformed"),
    ],
    ids=range(5),
)
def test_a_faulty_session_is_refused(save, text, message):
    with pytest.raises(ValueError, match=message):
        read(save(text))


@pytest.mark.parametrize(
    ("frame", "format", "unit"),
    [
        (
            '<Tracks spaceUnits="pixels" frameInterval="0.0"><particle>{}</particle></Tracks>',
            "TrackMate",
            "pixel",
        ),
        (
            "<root><TrackContestISBI2012><particle>{}</particle></TrackContestISBI2012></root>",
            "ISBI",
            None,
        ),
        (
            '<root><trackfile/><trackgroup><track id="-17">{}</track></trackgroup></root>',
            "Icy",
            "pixel",
        ),
    ],
)
def test_tracks_of_detections(save, frame, format, unit):
    text = frame.format('<detection t="4" x="2" y="9" z="0"/><detection t="3" x="1" y="5" z="0"/>')
    tracks = read(save(text))
    assert (tracks.format, tracks.length_unit, tracks.time) == (f"{format} XML", unit, None)
    assert (tracks.frame.tolist(), tracks.x.tolist()) == ([3, 4], [1, 2])


def roi(points, kind=ROI_TYPE.POLYLINE, **place):
    made = ImagejRoi.frompoints(np.array(points), name="", **place)
    made.roitype = kind
    return made.tobytes()


def roi_set(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


CURVE = [[10.5, 0.25], [11, 10], [12, 20]]


def test_lines_are_axons_and_other_rois_are_left_out(save):
    files = {
        "a.roi": roi(CURVE),
        "b.roi": roi([[40, 3], [41, 9]], ROI_TYPE.FREELINE),
        "c.roi": ImagejRoi(roitype=ROI_TYPE.LINE, x1=70, y1=1, x2=71, y2=8).tobytes(),
        "soma.roi": roi(CURVE, ROI_TYPE.POLYGON),
        "__MACOSX/._a.roi": b"\0\5",
    }
    tracks = read(save(roi_set(files)))
    assert tracks.x.tolist() == [10.5, 11, 12, 40, 41, 70, 71]
    assert tracks.y.tolist() == [0.25, 10, 20, 3, 9, 1, 8]
    assert (tracks.name.tolist(), tracks.left_out[0].count) == (["a", "b", "c"], 1)
    assert read(save(files["a.roi"])).points == 3


def test_lines_of_a_time_lapse_keep_their_frames(save):
    tracks = read(save(roi_set({f"{t}.roi": roi(CURVE, t=t) for t in (0, 4)})))
    assert (tracks.frame[tracks.roots].tolist(), tracks.timed) == ([1, 5], False)
    assert "2 images" in tracks.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [(roi(CURVE, ROI_TYPE.POINT), "only areas or points"), (roi(CURVE)[:70], "'a.roi' is damaged")],
    ids=range(2),
)
def test_rois_that_hold_no_axon(save, content, message):
    with pytest.raises(ValueError, match=message):
        read(save(roi_set({"a.roi": content})))


def traced(seed, axons=30):
    """Wavy lines from a row of starts, of 40 points each."""
    draw = np.random.default_rng(seed)
    x = draw.uniform(0, 500, (axons, 1)) + np.cumsum(draw.normal(0, 1, (axons, 40)), axis=1)
    return np.stack([x + 100, np.broadcast_to(5.0 * np.arange(40), x.shape)], axis=-1)


def on_image(course, image, said_by):
    made = ImagejRoi.frompoints(course, name=f"{image:04}-0001-0002" if said_by == "name" else "a")
    made.roitype = ROI_TYPE.POLYLINE
    if said_by != "name":
        setattr(made, said_by, image)
    return made.tobytes()


@pytest.mark.parametrize("said_by", ["position", "z_position", "name"])
def test_a_plain_stack_is_a_film_if_its_lines_come_again(save, said_by):
    draw, lines = np.random.default_rng(0), traced(1)
    film = {
        f"{image}-{axon}.roi": on_image(
            (line[: 10 + 10 * image] + draw.normal(0, 1, 2))[:: 1 if image % 2 else -1],
            image,
            said_by,
        )
        for image in (1, 2, 3)
        for axon, line in enumerate(lines)
    }
    everywhere = {"all.roi": on_image(lines[0] + 7, 0, said_by)}
    assert len(stems_of(read(save(roi_set(film)))).source) == 30
    tracks = read(save(roi_set(film | everywhere)))
    assert np.bincount(tracks.frame[tracks.roots]).tolist() == [0, 30, 30, 31]
    # Lines at different depths that lie apart. Ones that run close together pass for a film.
    depths = {
        f"{n}.roi": on_image(line + [600 * (n % 3), 0], 1 + n % 3, said_by)
        for n, line in enumerate(lines)
    }
    assert len(stems_of(read(save(roi_set(depths)))).source) == 30
