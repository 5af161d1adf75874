"""ImageJ's selections: one .roi, or the ROI Manager's zip of them. Each line is an axon."""

import struct
import zipfile
from io import BytesIO
from pathlib import Path

import numpy as np

from jaxfasc.io.table.sheets import DAMAGED_ARCHIVE
from jaxfasc.io.text import MAX_BYTES, quoted, too_large
from jaxfasc.tracks.data import Tracks
from jaxfasc.tracks.formats.assemble import Points, chains
from jaxfasc.tracks.formats.roi_frames import frames_of

_MAGIC = b"Iout"


def roi_files(content: bytes, source: str) -> dict[str, bytes]:
    """Each ROI of a file by name; none if it is another kind of file."""
    if content.startswith(_MAGIC + b"\0"):  # The version's high byte tells it from a table.
        return {Path(source).name: content}
    if not content.startswith(b"PK"):
        return {}
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if _is_roi(member.filename)]
            if sum(member.file_size for member in members) <= MAX_BYTES:
                return {member.filename: archive.read(member) for member in members}
    except DAMAGED_ARCHIVE:
        return {}
    raise too_large(f"{source}, decompressed, is", MAX_BYTES)


def _is_roi(name: str) -> bool:
    """macOS adds a hidden companion to each file that it packs."""
    return name.lower().endswith(".roi") and not Path(name).name.startswith("._")


def read_rois(files: dict[str, bytes], source: str) -> Tracks:
    from roifile import ROI_SUBTYPE, ROI_TYPE, ImagejRoi

    lines = {}
    for name, content in files.items():
        try:
            roi = ImagejRoi.frombytes(content)
        except (ValueError, TypeError, struct.error):
            raise ValueError(
                f"{source}: the ROI {quoted(name)} is damaged. Save it again in ImageJ"
            ) from None
        is_line = roi.roitype in (ROI_TYPE.LINE, ROI_TYPE.POLYLINE, ROI_TYPE.FREELINE)
        if is_line and roi.subtype != ROI_SUBTYPE.ARROW and len(roi.coordinates()):
            lines[name] = roi
    if not lines:
        raise ValueError(
            f"{source} holds ImageJ ROIs, but only areas or points. Trace each axon with the "
            "segmented or freehand line tool, or track the cones with MTrackJ or Manual Tracking"
        )
    names, rois = list(lines), list(lines.values())
    courses = [np.asarray(roi.coordinates(), float) for roi in rois]
    lengths = [len(course) for course in courses]
    line = np.repeat(np.arange(len(rois)), lengths)
    x, y = np.concatenate(courses).T
    titles = [roi.name or Path(name).stem for name, roi in lines.items()]
    points = Points(
        "ImageJ ROIs",
        x,
        y,
        lambda index, problem: ValueError(f"{source}, {quoted(names[line[index]])}: {problem}"),
        labels={"name": (titles, line)},
        length_unit="pixel",
    )
    points.leave_out("ROIs", len(files) - len(lines), "they are areas, points or arrows")
    if (frames := frames_of(rois, titles, courses)) is not None:
        points.frame = frames[line]
    if frames is not None and (count := len(np.unique(frames))) > 1:
        points.notes.append(
            f"The lines were drawn on {count} images of a stack, which are taken for frames. Only "
            f"the {np.sum(frames == frames.max()):,} on the last are measured, since an axon comes "
            "again on each. If they are depths of one field, remove the positions in the ROI "
            "Manager."
        )
    elif (count := len({(roi.position, roi.z_position) for roi in rois} - {(0, 0)})) > 1:
        points.notes.append(
            f"The lines were drawn on {count} images of a stack. They differ from one to the next, "
            "so all are taken as one field. If that is wrong, save each image's lines alone."
        )
    return points.as_trees(chains(lengths))
