"""Flags that several commands take. All are None unless given, so that a file can fill them."""

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Any], Any]


def setting(name: str, metavar: str, description: str, default: str | None = None) -> Decorator:
    shown = "" if default is None else f"  [default: {default}]"
    return click.option(f"--{name}", metavar=metavar, help=description + shown)


def switch(name: str, description: str) -> Decorator:
    return click.option(name, is_flag=True, default=None, help=description)


def options(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


unit_options = options(
    setting("dx", "LENGTH", "One step in x.", "5um"),
    setting("dy", "LENGTH", "One row.", "1um"),
    setting("dt", "TIME", "One tick.", "60s"),
)

system_options = options(
    setting("width", "LENGTH", "L: even, or with a unit as in 4mm.", "800"),
    setting("height", "LENGTH", "The top row, or with a unit.", "10000"),
    setting("axons", "N0", "Mean number of live axons; with no deaths, at the end.", "100"),
    setting("birth-rate", "R", "In place of --axons: births a tick, or as in 2/h."),
    setting("lifetime", "TIME", "T: ticks, inf, or as in 70d.", "1e5"),
    setting("eh", "ENERGY", "E_h, within a type. Negative attracts.", "-4"),
    setting("eo", "ENERGY", "E_o, between types.", "-0.1"),
    setting("matrix", "ROWS", 'In place of both: [cone, shaft] as "-4,1;1,-2".'),
    setting("stiffness", "ENERGY", "Against turning.", "0"),
    setting("types", "K", "Types of axon, up to 4096.", "1"),
    setting("frequencies", "LIST", "Of the types, as in 3,1.", "equal"),
    setting("rule", "NAME", "metropolis, heat-bath or zero-temperature.", "metropolis"),
    setting("reach", "0|1", "0 for the contact interaction.", "1"),
    switch("--additive/--no-additive", "Whether each shaft on a site adds energy.  [default: yes]"),
    setting("boundary", "NAME", "periodic, channel or free.", "periodic"),
    setting("duration", "TIME", "Ticks, or as in 25T (lifetimes), 5heights or 3d.", "25T"),
    setting("seed", "N", "The same seed gives the same numbers.", "0"),
    unit_options,
    setting("units", "NAME", "Of pictures: lattice or physical.", "as the settings are"),
)

output_options = options(
    switch("--overwrite", "Replace an earlier result in the folder."),
    switch("--plots/--no-plots", "Whether to draw pictures.  [default: yes]"),
    switch("--json", "Print one JSON document."),
)

picture_format_option = setting("picture-format", "NAME", "png, svg or pdf.", "png")
columns_option = setting(
    "columns", "LIST", "Tracks: a table's headers, as in track=ID,frame=T,x=X,y=Y.", "found"
)

TRACK_KEYS = ("pixel_size", "frame_interval", "cone_reach", "direction", "blur", "method")
track_options = options(
    setting("pixel-size", "LENGTH", "A pixel, or a unit of tracks, as in 0.65um.", "the file's"),
    setting("frame-interval", "TIME", "Tracks: time between frames, as in 5min.", "the file's"),
    setting("cone-reach", "LENGTH", "Tracks: how far a cone reaches sideways, 2 dx.", "10um"),
    setting("direction", "DEGREES", "Of growth, from the x to the y axis.", "found"),
    setting("blur", "LENGTH", "Tracks: the error of a position (one s.d.).", "found"),
    setting("method", "NAME", "Tracks: following, or lattice for simulated ones.", "found"),
    columns_option,
)
