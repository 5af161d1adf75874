"""What the commands on tracks share: reading their files, and saving tables and pictures."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfasc import plot
from jaxfasc.cli.options import TRACK_KEYS
from jaxfasc.cli.output_folder import OutputFolder
from jaxfasc.io.config import Values
from jaxfasc.io.file_groups import NamedFile
from jaxfasc.io.file_groups import named_files as named_files
from jaxfasc.io.text import plain
from jaxfasc.tracks.data import Tracks
from jaxfasc.tracks.formats import read
from jaxfasc.tracks.samples import blamed_on, labelled

_SETTINGS = (*TRACK_KEYS, "dx", "dy", "dt", "boundary", "width", "lifetime", "types")
LONGEST_TITLE = 60  # characters that fit above a panel
_MOST_PANELS, _PANELS_ACROSS = 6, 2  # more would be too small to read on a screen
_PANEL, _MARGINS = np.array([8, 5]), np.array([1.5, 1])  # inches; the legend and title need margins


def read_files(files: Sequence[NamedFile], columns: str | None = None) -> list[Tracks]:
    return with_labels(files, [read(each.path, columns) for each in files])


def with_labels(files: Sequence[NamedFile], contents: Sequence[Tracks]) -> list[Tracks]:
    """What the command says of each file. With several, each sample is named after its file."""
    found = []
    for each, tracks in zip(files, contents, strict=True):
        if len(files) > 1:
            own = [""] * tracks.axons if tracks.sample is None else tracks.sample
            tracks = replace(tracks, sample=np.array([plain(f"{each.path} {n}") for n in own]))
        for level in ("condition", "dish", "day"):
            if (name := getattr(each, level)) is not None:
                with blamed_on(each.path):
                    tracks = labelled(tracks, level, name)
        found.append(tracks)
    return found


def track_settings(values: Values) -> Values:
    from jaxfasc.io.units import bare

    settings = {key: values[key] for key in _SETTINGS if key in values}
    return settings | ({"types": bare(values["types"])} if "types" in values else {})


def save_panels(
    folder: OutputFolder, name: str, title: str, panels: Sequence[Callable[[Any], Any]]
) -> None:
    """One panel for each function of axes, unless pictures are turned off.

    `title` may hold mathtext, so nothing from a user's file belongs in it.
    """
    if not folder.plots:
        return
    import matplotlib

    from jaxfasc.plot.canvas import STYLE, new_figure, save_figure

    columns = min(len(panels), _PANELS_ACROSS)
    rows = -(-len(panels) // columns)
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # from a label in another script
        figure = new_figure(tuple(_MARGINS + _PANEL * (columns, rows)))
        for number, draw in enumerate(panels, 1):
            draw(figure.add_subplot(rows, columns, number))
        figure.suptitle(title, fontsize="medium")
        save_figure(figure, folder.file(name))


def save_dishes(
    folder: OutputFolder, title: str, dishes: Sequence[Any], types: tuple[str, ...]
) -> None:
    """tracks.png, with the attachments and detachments in the first few dishes."""

    def panel(dish: Any) -> Callable[[Any], None]:
        def draw(ax: Any) -> None:
            from jaxfasc.plot.cultures import contacts
            from jaxfasc.plot.labels import literal

            contacts(dish, ax, types=types)
            ax.set_title(literal(dish.sample or "", LONGEST_TITLE), parse_math=False)

        return draw

    if len(dishes) > _MOST_PANELS:
        title += f"\nThe first {_MOST_PANELS} of {len(dishes):,} samples"
    save_panels(folder, "tracks.png", title, [panel(dish) for dish in dishes[:_MOST_PANELS]])


def drawn_by(function: str, found: Any) -> Callable[[Any], Any]:
    """A panel by a function of `jaxfasc.plot`, which is imported only if it is drawn."""
    return lambda ax: getattr(plot, function)(found, ax)
