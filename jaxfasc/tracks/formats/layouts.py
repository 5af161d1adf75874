"""The columns by which each kind of track table is known. The first layout that fits is used."""

from dataclasses import replace
from functools import partial

from jaxfasc.io.table import Column, Layout
from jaxfasc.io.table.common import SAMPLE, TRACK, X, Y, spellings


def _only(column: Column, *titles: str, telltale: bool = False) -> Column:
    """The column as one program names it, and by no other name."""
    return replace(column, aliases=titles, by_name=False, telltale=telltale)


def _label(noun: str) -> Column:
    return Column(noun, "label", spellings(noun))


def _labels(nouns: str) -> tuple[Column, ...]:
    return tuple(map(_label, nouns.split(", ")))


CONDITIONS = _labels("condition, treatment, genotype, group, drug")
DISHES = _labels("dish, well, coverslip, chamber")
DONORS = _labels("animal, replicate, embryo")
"""These name the dish if nothing else does, and else the day."""
PLATE = _label("plate")
DATE = _label("date")
_EXPERIMENT = _label("experiment")
DAYS = (*_labels("day, repeat, litter"), _EXPERIMENT, DATE)
PART = Column("part", "label", by_name=False)
"""No column of the file: the name of each sheet, or that above each block of columns or rows."""
_VIEWS = _labels("fov, field of view, stage position, stage label, scene")
_PLACES = _labels("position, field, site")
FIELDS = _VIEWS + _PLACES
"""Places in one dish, unless a column names the dishes."""
_FILMS = _labels("movie, video, original image, image, file, source file, series, recording")
MOVIES = (*DISHES, *_FILMS, *_VIEWS, _EXPERIMENT)
"""Each value is a field of its own, with its own coordinates."""
DIVIDERS = (
    *(column for column in DAYS if column not in MOVIES),
    *DONORS,
    PLATE,
    *_PLACES,
    *_labels("explant, source, dataset"),
)
"""These may as well describe the axons of one field. They count where track numbers recur."""

TYPE = Column("type", "label", ("axon type", "cell type"))
_TIME = Column("time", "time", ("t", "position t", "elapsed time"))
_FRAME = Column(
    "frame",
    "number",
    (
        *(name for name in spellings("frame", "slice") if not name.endswith("name")),
        *("time point", "time index", "image plane", "tick"),
    ),
)
_POINT = Column("point", "number", ("PID",))
_UNITS = [f"{of} unit{s}" for of in ("length", "space", "spatial", "xy", "x") for s in ("", "s")]
_EXTRAS = (
    Column("z", "length", ("position z",)),
    TYPE,
    Column("unit", "label", ("units", *_UNITS)),
    Column("time_unit", "label", ("time units", "t unit")),
    SAMPLE,
    *CONDITIONS,
    *MOVIES,
    *DIVIDERS,
)
_LINEAGE = (
    Column("parent_point", "number"),
    Column("parent_track", "label", ("parent track id", "parent tracklet id", "mother track")),
    Column("parent", "label", ("parent id", "parent spot id", "mother", "mother id")),
    Column("id", "label", ("spot id", "node id", "cell id")),
)
_TRACK_ID = _only(TRACK, "TRACK_ID")

_layout = partial(Layout, fixed_decimals=True, joined=True, fallback=True)
_programs_layout = partial(_layout, long_header=True)

# Without its track column it is still Imaris's table, so that the refusal can say what to do.
IMARIS = _programs_layout(
    "Imaris",
    (
        _only(X, "Position X", "Position X Reference Frame"),
        _only(Y, "Position Y", "Position Y Reference Frame"),
        Column("collection", "label"),
    ),
    (
        _only(TRACK, "TrackID", "Parent"),
        _only(Column("cluster", "label"), "Original Component Name"),
        *_EXTRAS,
    ),
    one_of=(_only(_TIME, "Birth", "Time"), _only(_FRAME, "Time Index")),
)
TRACKMATE = _programs_layout(
    "TrackMate",
    (_TRACK_ID, _only(X, "POSITION_X", telltale=True), _only(Y, "POSITION_Y")),
    (*_EXTRAS, *_LINEAGE),
    one_of=(_TIME, _FRAME),
    unless=(Column("unit", "label"), _only(_TIME, "Time")),  # what is left of a table of Imaris
)
# From version 7 on, the row of names is the header if a user has deleted the row of keys.
TRACKMATE_BY_NAMES = replace(
    TRACKMATE, required=(_TRACK_ID, Column("spot_id", "label"), _only(X, "X"), _only(Y, "Y"))
)
MANUAL_TRACKING = _programs_layout(
    "Manual Tracking",
    (_only(TRACK, "Track n°"), _only(_FRAME, "Slice n°", telltale=True), X, Y),
    _EXTRAS,
)
MTRACKJ = _programs_layout(
    "MTrackJ table",
    (_only(TRACK, "TID", telltale=True), _only(_POINT, "PID"), X, Y),
    (*_EXTRAS, Column("cluster", "label", ("CID",))),
    one_of=(_TIME, _FRAME),
)
METAMORPH = _programs_layout(
    "MetaMorph",
    (
        _only(TRACK, "Object #", "Track #"),
        X,
        Y,
        _only(Column("log", "label"), "Image Name"),
        _only(Column("stamp", "label"), "Elapsed Time", "Image Plane"),
    ),
    _EXTRAS,
    one_of=(_TIME, _FRAME, _POINT),
)
PLAIN = _layout(
    "track table",
    (
        replace(
            TRACK, aliases=(*TRACK.aliases, *spellings("tracklet"), "object", "node id", "spot id")
        ),
        replace(X, telltale=True),
        Y,
    ),
    (*_EXTRAS, *_LINEAGE, Column("cluster", "label", ("CID",), by_name=False)),
    one_of=(_TIME, _FRAME, _POINT),
)
LAYOUTS = (IMARIS, TRACKMATE, MANUAL_TRACKING, MTRACKJ, METAMORPH, TRACKMATE_BY_NAMES, PLAIN)
