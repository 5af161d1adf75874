"""`jaxfasc measure`."""

from collections import Counter
from typing import Any

import click

from jaxfasc.cli.image_options import are_images, image_options
from jaxfasc.cli.options import output_options, picture_format_option, setting, track_options
from jaxfasc.cli.output_folder import OutputFolder

_EXAMPLES = """\b
Examples:
  jaxfasc measure spots.csv
  jaxfasc measure neurites.ndf --pixel-size 0.65um --cone-reach 8um
  jaxfasc measure culture.tif --single-axons sparse.tif
  jaxfasc measure "control=ctl/*.tif" "drug=drug/*.tif" --pixel-size 0.65um
"""
_TABLES = ("measures.json", "fascicle_sizes.csv", "detachment.csv")
_PICTURES = ("tracks", "size_vs_y", "following")


@click.command(epilog=_EXAMPLES)
@click.argument("paths", metavar="FILE...", nargs=-1, required=True)
@track_options
@image_options
@setting("dx", "LENGTH", "One step in x.", "half the cone's reach")
@setting("dy", "LENGTH", "One row.", "1um, or the lattice's")
@setting("dt", "TIME", "In place of --dy: the time to grow one row.")
@setting("boundary", "NAME", "periodic, channel or free.", "found")
@setting("width", "LENGTH", "Of a periodic culture: in steps, or with a unit.", "found")
@setting("lifetime", "TIME", "Mean life of an axon: ticks, inf, or as in 70d.", "found")
@setting("types", "K", "1 ignores the axons' types.", "the file's")
@setting(
    "levels",
    "LIST",
    "Distances to measure at, as in 100um,200um; for tracks also rows.",
    "eleven, evenly spaced",
)
@setting("out", "DIR", "Folder for the results.", "measure, measure-2, ...")
@picture_format_option
@output_options
def measure(paths: tuple[str, ...], **flags: Any) -> None:
    """Measure the bundles in fluorescence images, or of tracked or traced axons.

    Each FILE is one that `jaxfasc inspect` reads. Levels are counted from the line of starts, or
    from an explant's rim. To compare images, group them as in drug=a.tif,b.tif.
    """
    from jaxfasc.io.config import layered
    from jaxfasc.io.file_groups import named_files

    values, named = layered(flags), named_files(paths)
    if are_images([each.path for each in named], values):
        from jaxfasc.cli.measure_images import measure_images

        measure_images(named, values)
    else:
        _measure_tracks(named, values)


def _measure_tracks(named: list[Any], values: dict[str, Any]) -> None:
    from jaxfasc import tracks
    from jaxfasc.cli.compile_cache import cache_compiled_programs
    from jaxfasc.cli.saving import drawn_by, picture_names, save_dishes, save_panels, save_table
    from jaxfasc.cli.track_files import read_files, track_settings
    from jaxfasc.io.units import bare
    from jaxfasc.tracks.lattice.dish import Dish

    written = [*_TABLES, *picture_names(values, *_PICTURES)]
    with OutputFolder("measure", values, written, inputs=[each.path for each in named]) as folder:
        files = read_files(named, values.get("columns"))
        cache_compiled_programs()
        levels = (
            [bare(level) for level in values["levels"].split(",")] if "levels" in values else None
        )
        measured = tracks.measure(files, levels=levels, **track_settings(values))
        dishes = {each.dish.sample or "1": each for each in measured.dishes}

        def bundles(ax: Any) -> None:
            from jaxfasc.plot.bundles import measured_bundles

            measured_bundles(measured.dishes, ax)

        def sizes(ax: Any) -> None:
            from jaxfasc.plot.cultures import measured_sizes

            measured_sizes(measured.dishes, ax)

        folder.document("measures.json", "measures", measured.as_dict())
        save_table(
            folder,
            "fascicle_sizes.csv",
            ("sample", "y", "size", "count"),
            (
                (name, level.y, *entry)
                for name, each in dishes.items()
                for level in each.levels
                for entry in sorted(Counter(level.sizes).items())
            ),
        )
        placed = [each.dish for each in measured.dishes if isinstance(each.dish, Dish)]
        # With moves unseen, these counts would mislead a fit to the table.
        if placed and all(dish.culture.whole for dish in placed):
            counts = [(name, d.attached_moves, d.detachments) for name, d in dishes.items()]
            save_table(
                folder, "detachment.csv", ("sample", "attached_length", "detachments"), counts
            )
        title = "Axons on the lattice" if placed else "Axons as they grew"
        save_dishes(folder, title, [each.dish for each in measured.dishes], measured.types)
        if not placed:
            title = "How close axons run to shafts"
            save_panels(folder, "following", title, [drawn_by("shaft_distances", measured)])
        title = "At the end of the recording: bundles beyond chance, and fascicles"
        save_panels(folder, "size_vs_y", title, [bundles, sizes])
    folder.report(measured.as_dict(), repr(measured))
