"""The `jaxfasc` command. Commands import JAX only once they run, so that help is instant."""

import gc
import io
import sys

import click

from jaxfasc._version import __version__
from jaxfasc.cli.cluster import hide_dask
from jaxfasc.cli.export import export
from jaxfasc.cli.fit import fit
from jaxfasc.cli.inspect import inspect
from jaxfasc.cli.measure import measure
from jaxfasc.cli.merge import merge
from jaxfasc.cli.plot import plot
from jaxfasc.cli.run import run
from jaxfasc.cli.shell import Shell

# Importing and tracing make millions of objects that live on, so collecting gains little,
# and takes a fifth of a short command.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_EXAMPLES = """\b
Examples:
  jaxfasc run                           the paper's system, as data and pictures
  jaxfasc run --types 2 --out sorting   two types of axon, which sort
  jaxfasc fit counts.csv --width 1mm    E_h from a table of detachments
  jaxfasc fit spots.csv                 E_h from tracks of growth cones
  jaxfasc run --help                    every setting
"""


@click.group(cls=Shell, epilog=_EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="jaxfasc")
def main() -> None:
    """Simulate how growing axons bundle and sort by type, and fit their adhesion to data."""


for _command in (run, plot, merge, fit, inspect, measure, export):
    main.add_command(_command)


def command_line() -> None:
    """`main`, for a process that does nothing else."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy code page lacks Δ and −
        sys.stdout.reconfigure(errors="replace")
    hide_dask()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        main(prog_name="jaxfasc")
    finally:
        gc.freeze()  # spares the last collection
