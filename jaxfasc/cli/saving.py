"""Saves the tables, pictures and reports of `fit` and `measure`."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxfasc import plot
from jaxfasc.cli.output_folder import OutputFolder
from jaxfasc.io.config import Values
from jaxfasc.io.files import write_whole
from jaxfasc.io.table_writer import write_table
from jaxfasc.io.text import quoted

if TYPE_CHECKING:
    from jaxfasc.comparison.study import Study

Panel = Callable[[Any], Any]  # draws on the axes that it is given

LONGEST_TITLE = 60  # characters that fit above a panel
_PICTURE_FORMATS = ("png", "svg", "pdf")
_MOST_PANELS = 6  # more would be too small to read on a screen
_PANELS_ACROSS = 2
_PANEL_INCHES = (8.0, 5.0)
_MARGIN_INCHES = (1.5, 1.0)  # for the legend and the title
_CONDITION_INCHES = 1.3  # across, for a condition's dishes and its name
_REPORT = "report.txt"
_DISHES = "dishes.csv"
_CONDITIONS = "conditions"


def picture_names(values: Values, *stems: str) -> list[str]:
    """With the suffix that --picture-format asks for."""
    suffix = str(values.get("picture_format", _PICTURE_FORMATS[0])).lower().lstrip(".")
    if suffix not in _PICTURE_FORMATS:
        raise ValueError(
            f"--picture-format is {quoted(suffix)}: give one of {', '.join(_PICTURE_FORMATS)}"
        )
    return [f"{stem}.{suffix}" for stem in stems]


def save_table(
    folder: OutputFolder, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    write_table(folder.file(name), chain([header], rows))


def save_panels(
    folder: OutputFolder,
    stem: str,
    title: str,
    panels: Sequence[Panel],
    inches: tuple[float, float] = _PANEL_INCHES,
) -> None:
    """One picture, unless pictures are turned off. `inches` is the size of each panel.

    `title` may hold mathtext, so nothing from a user's file belongs in it.
    """
    if not folder.plots:
        return
    import matplotlib

    from jaxfasc.plot.canvas import STYLE, new_figure, save_figure

    (name,) = picture_names(folder.values, stem)
    columns = min(len(panels), _PANELS_ACROSS)
    rows = -(-len(panels) // columns)
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # from a label in another script
        figure = new_figure(tuple(_MARGIN_INCHES + np.multiply(inches, (columns, rows))))
        for number, draw in enumerate(panels, 1):
            draw(figure.add_subplot(rows, columns, number))
        figure.suptitle(title, fontsize="medium")
        save_figure(figure, folder.file(name))


def save_dishes(
    folder: OutputFolder, title: str, dishes: Sequence[Any], types: tuple[str, ...]
) -> None:
    """The picture `tracks`: joinings and leavings in the first few samples of each condition."""

    def panel(dish: Any) -> Panel:
        def draw(ax: Any) -> None:
            from jaxfasc.plot.cultures import contacts
            from jaxfasc.plot.labels import literal

            contacts(dish, ax, types=types)
            names = dict.fromkeys([getattr(dish, "condition", None), dish.sample])
            lines = (literal(name, LONGEST_TITLE) for name in names if name)
            ax.set_title("\n".join(lines), parse_math=False)

        return draw

    if len(dishes) > _MOST_PANELS:
        title += f"\n{_MOST_PANELS} of the {len(dishes):,} samples"
        by_condition: dict[str | None, list[Any]] = {}
        for dish in dishes:
            by_condition.setdefault(getattr(dish, "condition", None), []).append(dish)
        dishes = [dish for dish in chain(*zip_longest(*by_condition.values())) if dish]
    save_panels(folder, "tracks", title, [panel(dish) for dish in dishes[:_MOST_PANELS]])


def drawn_by(function: str, found: Any) -> Panel:
    """A panel by a function of `jaxfasc.plot`, which is imported only if it is drawn."""
    return lambda ax: getattr(plot, function)(found, ax)


def study_files(values: Values) -> list[str]:
    """The names that `save_study` writes."""
    return [_REPORT, _DISHES, *picture_names(values, _CONDITIONS)]


def save_study(folder: OutputFolder, study: "Study", report: str, methods: str) -> None:
    """What goes into a paper: the report, the table of dishes, and the picture of conditions."""
    from jaxfasc.comparison.reporting import dish_table

    write_whole(folder.file(_REPORT), f"{report}\n\nMethods\n{methods}\n")
    write_table(folder.file(_DISHES), dish_table(study))
    if not study.verdicts or not any(dish.readings for dish in study.dishes):
        return

    def panel(key: str) -> Panel:
        def draw(ax: Any) -> None:
            from jaxfasc.plot.replicates import dish_points

            dish_points(study, key, ax)

        return draw

    width, height = _PANEL_INCHES
    width = max(width / 2, _CONDITION_INCHES * len(study.conditions))
    title = "Dishes (rings), and their mean with its 95% interval"
    panels = [panel(measure.key) for measure in study.measures]
    save_panels(folder, _CONDITIONS, title, panels, (width, height))
