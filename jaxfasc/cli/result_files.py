"""An ensemble's files, and the table that `run` and `merge` print."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jaxfasc.cli.manifest import checksum
from jaxfasc.cli.output_folder import OutputFolder, same_file
from jaxfasc.io.config import Values, flag_name
from jaxfasc.io.files import write_whole
from jaxfasc.io.table_writer import write_table
from jaxfasc.rounding import with_error

if TYPE_CHECKING:
    import xarray as xr

CONFIG, CONFIG_ASIDE = "config.toml", "config.full.toml"  # the second where the first is a user's
DATA_FILES = ("result.nc", "summary.csv", "detachment.csv")
PICTURE_FILES = (
    "bundle_size.png",
    "configuration.png",
    "size_vs_y.png",
    "size_vs_time.png",
    "size_distribution.png",
    "purity.png",
)
_GUTTER = 4  # spaces between columns, more than within a cell


def reserve_result(
    folder: OutputFolder, config: str, inputs: Sequence[str | Path | None], resumed: bool = False
) -> None:
    """`config` names the file for the settings. A checkpoint counts as an earlier result."""
    from jaxfasc.io.checkpoint import Checkpoint

    checkpoint = Checkpoint(folder.path)
    if checkpoint.folder.is_file():
        raise ValueError(f"{checkpoint.folder} is a file: rename it, or choose another --out")
    if any(same_file(checkpoint.settings, path) for path in inputs) and not resumed:
        raise ValueError(f"{checkpoint.settings} is an input: choose another --out")
    if (
        not (resumed or folder.overwrite)
        and checkpoint.settings.exists()
        and "result.nc" not in folder.own
    ):
        raise ValueError(
            f"{folder.path} already holds an unfinished run: choose another --out, add --overwrite "
            "to replace it, or run with --resume to continue it"
        )
    folder.reserve([*DATA_FILES, config, *PICTURE_FILES], inputs, resumed)


def write_result(folder: OutputFolder, result: "xr.Dataset", settings: Values, config: str) -> None:
    from jaxfasc.io import results
    from jaxfasc.io.settings import as_toml

    results.save_result(staged := folder.file("result.nc"), result)
    folder.result = checksum(staged)
    for name, rows in results.tables_of(result).items():
        write_table(folder.file(name), rows)
    if settings:  # a user's energy or turnover has none
        write_whole(folder.file(config), as_toml(settings))
    folder.publish()  # the data are safe before anything is drawn
    if folder.plots:
        from jaxfasc.plot.run_folder import save_pictures

        save_pictures(result, folder.file)
        folder.publish()


def report_result(folder: OutputFolder, result: "xr.Dataset", settings: Values) -> None:
    from jaxfasc.ensemble.bundles import bundle_summary
    from jaxfasc.ensemble.dataset import chance_purity, summarize
    from jaxfasc.io import results

    names = ["axons", "fascicle_size", "purity"]
    last = summarize(result[[*names, "attached_moves", "detachments"]].isel(time=[-1]))
    rows = [
        dict(zip(results.SUMMARY_COLUMNS, row, strict=True)) for row in results.summary_rows(last)
    ]
    rate, error = float(last["detachment_rate"]), float(last["detachment_rate_se"])
    count = result.sizes["realization"]
    columns = {"y": list(map(str, last["y"].values))}
    bundles = bundle_summary(result)
    if settings.get("units") == "physical":
        columns["y (µm)"] = [f"{y:,.0f}" for y in bundles["y_um"]]
    columns["bundle size"] = list(
        map(_with_error, bundles["bundle_size"], bundles["bundle_size_se"])
    )
    for name, values in bundles.items():
        for row, value in zip(rows, values.tolist(), strict=True):
            row[name] = value
    for name in names:
        means, errors = last[name].values[0], last[f"{name}_se"].values[0]
        columns[name.replace("_", " ")] = list(map(_with_error, means, errors))
    # Small fascicles are often pure by luck, which with many types can be all of the purity.
    if (chance := chance_purity(result.isel(time=[-1]))) is not None:
        columns["by chance"] = ["none" if math.isnan(s) else f"{s:#.3g}" for s in chance.values[0]]
    widths = [_GUTTER + max(map(len, [name, *cells])) for name, cells in columns.items()]
    what = f"Means ± standard errors of {count:,} realizations" if count > 1 else "One realization"
    lines = [f"{what} at tick {rows[0]['time']:,}:"]
    for cells in (list(columns), *zip(*columns.values(), strict=True)):
        lines.append("".join(map(str.rjust, cells, widths)))
    lines.append(f"Detachments per attached move: {_with_error(rate, error)}")
    document = {
        "settings": {flag_name(key): value for key, value in settings.items()},
        "moves": int(result["moves"].sum()),
        "detachment_rate": rate,
        "detachment_rate_se": error,
        "summary": rows,
    }
    folder.report(document, "\n".join(lines))


def _with_error(mean: float, error: float) -> str:
    return "none" if math.isnan(mean) else with_error(float(mean), float(error))
