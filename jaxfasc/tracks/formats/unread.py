"""Files of other programs that are known by sight but not read, and what to do with each."""

import re
from itertools import islice

from jaxfasc.io.table.sheets import Sheet

_SEEN = 20_000  # Characters: a wide header, and the titles above it.
_ROWS = 20  # The same for each sheet of a workbook.
_CELL_BREAK = re.compile(r"""["' ]*[,;\t|]["' ]*|["' ]+""")
_DEEPLABCUT = (
    "Make it a table of one row a cone and frame, with pandas: read_csv(FILE, header={}, "
    "index_col=0){}.stack(0).rename_axis(['frame', 'track']).to_csv('cones.csv')"
)

# What the file is, a pattern of its start, and the remedy. In the start, all is in lower case, and
# a comma stands for any separator or space.
_SIGNATURES = (
    (
        "TrackMate's table of tracks, which has one row a track and no positions",
        r"\b(number_spots|number,of,spots,in,track)\b",
        "Export the table Spots, not Tracks, or give the saved session (XML)",
    ),
    (
        "TrackMate's table of edges, which has no positions of spots",
        r"\b(spot_source_id|source,spot,id)\b",
        "Export the table Spots, not Edges, or give the saved session (XML)",
    ),
    (
        "MTrackJ's table of tracks, which has one row a track and no positions",
        r"\btid,points\b",
        "Save the table of points, or give the .mdf file",
    ),
    (
        "a table of Imaris, but not that of each spot's position in time",
        r"^(?!.*(?<!pt,)\bposition,x,(.*,)?(time|birth)\b).*\bunit,category\b",
        "Export the statistic Position of the tracked spots, whose file ends in _Position.csv",
    ),
    (
        "Icy's export of tracks, which has one block a track",
        r"^track,#,?\d+([.,]0)?,?$",
        "Give the XML that Icy's Track Manager saves, or make it one table with the header "
        "track, frame, x, y and the track's number in every row",
    ),
    (
        "a table of DeepLabCut for several individuals, which has columns for each",
        r"^individuals,.*\n+bodyparts,",
        _DEEPLABCUT.format([1, 2, 3], ".xs('PART', axis=1, level=1)")
        + ", where PART is the body part that marks the cone",
    ),
    (
        "a table of DeepLabCut, which has columns for each body part",
        r"^bodyparts,.*\n+coords,",
        _DEEPLABCUT.format([1, 2], ""),
    ),
    (
        "a table of tracked objects from CellProfiler, with no positions",
        r"^(?=.*trackobjects_label)(?!.*(_center_x|,x,))",
        "In ExportToSpreadsheet, also select the measurements Location, Center, X and Y",
    ),
    (
        "a table of objects from CellProfiler, with no tracks",
        r"\bimagenumber,objectnumber\b(?!.*track)",
        "Add the module TrackObjects to the pipeline, and export the objects again",
    ),
    (
        "a list of files",
        r"\A(?=.*\bfile\b)((file|name|condition|treatment|genotype|dish|well|day|repeat),?){2,}$",
        "Give it to measure or fit with @ before its name",
    ),
    (
        "a Neurolucida tracing",
        r"\(,?(axon|dendrite|apical|cellbody|imagecoords),?\)|<mbf\b",
        "Convert it to SWC: for .asc, with the Python package morphio, as in "
        "morphio.mut.Morphology('cell.asc').write('cell.swc'); for XML, save it as .asc first",
    ),
    (
        "a workbook in Excel's old XML format",
        r"urn:schemas-microsoft-com:office:spreadsheet",
        "Save it as xlsx or CSV",
    ),
    (
        "a table of Manual Tracking that has lost its header",
        r"^((\d+,){4,5}-1([.,]0+)?,-1([.,]0+)?|(\d+,){5}0,0),\d[\d.,]*$",
        "Put these names above the last seven columns, with the file's separator: Track n°, "
        "Slice n°, X, Y, Distance, Velocity, Pixel Value. Call a column of row numbers Nr",
    ),
)


def refuse_if_known(content: str | list[Sheet], source: str) -> None:
    """Say what a file in none of the formats is, and the remedy, if that is known."""
    if not isinstance(content, str):
        rows = (row for sheet in content for row in islice(sheet.rows(), _ROWS))
        content = "\n".join(",".join(map(_as_written, row)) for row in rows)
    start = re.sub(",+", ",", _CELL_BREAK.sub(",", content[:_SEEN].casefold()))
    start = re.sub("^,", "", start, flags=re.MULTILINE)
    for what, pattern, remedy in _SIGNATURES:
        if re.search(pattern, start, re.MULTILINE):
            raise ValueError(f"{source} is {what}. {remedy}") from None


def _as_written(cell: object) -> str:
    return str(cell).removesuffix(".0")
