"""`jaxfasc merge`."""

from typing import Any

import click

from jaxfasc.cli.options import output_options, setting
from jaxfasc.cli.output_folder import OutputFolder
from jaxfasc.cli.result_files import CONFIG, report_result, reserve_result, write_result
from jaxfasc.io.config import layered

_EXAMPLES = """\b
Example:
  jaxfasc run --realizations 0:100 --out part-0
  jaxfasc run --realizations 100:200 --out part-1
  jaxfasc merge part-0 part-1 --out all
"""


@click.command(epilog=_EXAMPLES)
@click.argument("parts", metavar="RESULT...", nargs=-1, required=True)
@setting("out", "DIR", "Folder for the joined result.", "merged, merged-2, ...")
@output_options
def merge(parts: tuple[str, ...], **flags: Any) -> None:
    """Join runs that differ only in their realizations."""
    from jaxfasc.ensemble.description import has_settings
    from jaxfasc.io.checkpoint import Checkpoint
    from jaxfasc.io.results import load_result, merge_named, result_path, settings_of

    with OutputFolder("run", layered(flags), default="merged") as folder:
        reserve_result(folder, CONFIG, [result_path(part) for part in parts])
        result = merge_named([(part, load_result(part)) for part in parts])
        settings = settings_of(result) if has_settings(result.attrs) else {}
        Checkpoint(folder.path).clear()  # first, lest --resume ever put that run over this one
        write_result(folder, result, settings, CONFIG)
    report_result(folder, result, settings)
