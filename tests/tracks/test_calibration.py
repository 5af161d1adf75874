"""Which scale and which clock a file gets."""

from dataclasses import replace

import pytest

from jaxfasc.tracks.calibration import calibrated
from jaxfasc.tracks.formats import read
from jaxfasc.tracks.stems import stems_of
from tests.tracks.formats.test_table_meaning import movie


def test_a_file_with_a_scale_is_never_scaled_again_in_silence(save):
    tracks = read(save("track,frame,x_um,y_um\n" + movie()))
    with pytest.raises(ValueError, match="in µm already.*as 0.5um/unit$"):
        calibrated(tracks, "500nm", None)
    in_pixels = replace(tracks, length_unit="pixel")
    for found, x, note in (
        (calibrated(tracks, "1um", None), 100, ""),
        (calibrated(in_pixels, "0.5um/unit", None), 50, ""),
        (calibrated(tracks, "0.5um/unit", None), 50, "makes each unit 0.5 µm"),
        (calibrated(replace(tracks, length_unit="cm"), 0.5, None), 50, "The file says cm"),
        (calibrated(tracks, 0.5, None, [tracks, in_pixels]), 100, "not applied"),
    ):
        assert (found.x[0], len(found.notes)) == (x, bool(note))
        assert note in "".join(found.notes)


def test_times_too_coarse_for_the_frames_cost_no_point(save):
    rows = (f"{n},{t},{round(0.6 * t)},{50 * n},{8 * t}\n" for n in (1, 2) for t in range(4))
    tracks = read(save("track,frame,time_s,x_um,y_um\n" + "".join(rows)))
    assert "frames are the clock" in tracks.notes[0]
    assert stems_of(calibrated(tracks, None, None)).clock.tolist() == [0, 1, 2, 3] * 2
