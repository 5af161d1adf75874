"""`jaxfasc fit` for tables of measurements."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from jaxfasc._version import __version__
from jaxfasc.cli.compile_cache import cache_compiled_programs
from jaxfasc.cli.output_folder import OutputFolder
from jaxfasc.cli.saving import picture_names
from jaxfasc.cli.shell import note
from jaxfasc.fitting.fit import prepared
from jaxfasc.fitting.measurements import Observations
from jaxfasc.fitting.notes import on_the_steps
from jaxfasc.fitting.read_tables import KIND_NAMES, observations_of
from jaxfasc.fitting.result import Fit
from jaxfasc.io.config import Values, flag_name
from jaxfasc.io.files import write_whole
from jaxfasc.io.settings import Experiment, experiment_from
from jaxfasc.io.table import Table
from jaxfasc.io.units import bare, parse_time

_REPORTS = ("fit.json", "fit.txt")
_CULTURE = ("width", "height", "birth_rate", "lifetime", "duration")
_SAID_OTHERWISE = {"birth_rate": {"axons"}, "types": {"matrix", "frequencies"}}


def fit_tables(paths: Sequence[str], values: Values, read: Sequence[Table]) -> None:
    experiment, pictures = experiment_from(values), picture_names(values, "fit", "path")
    if experiment.stiffness:
        raise ValueError(
            f"stiffness is {experiment.stiffness:g}, but a table is fitted by a model with none: "
            "add --stiffness 0, or fit the tracks, from which the stiffness is found"
        )
    tables = [observations_of(table, experiment.units) for table in read]
    run_fit = prepared(
        experiment.model,
        tables,
        experiment.duration,
        experiment.adhesion,
        values.get("free"),
        experiment.seed,
        bare(values.get("effort", 1.0)),
    )
    inputs = [*paths, values.get("config")]
    with OutputFolder("fit", values, [*_REPORTS, *pictures], inputs) as folder:
        plots = folder.plots
        for remark in experiment.notes:
            note(f"Note: {remark}")
        cache_compiled_programs()
        result = run_fit(note)
        result = replace(result, notes=(*result.notes, *on_the_steps(experiment)))
        files = [*_REPORTS, *pictures] if plots else list(_REPORTS)
        data = [_summary(path, table) for path, table in zip(paths, tables, strict=True)]
        document = result.as_dict() | _assumed(experiment) | {"data": data}
        document |= {"out": str(folder.path), "files": files, "version": __version__}
        text = _text(result, experiment, document)
        write_whole(folder.file("fit.json"), json.dumps(document, indent=2, allow_nan=False) + "\n")
        write_whole(folder.file("fit.txt"), text + "\n")
        folder.publish()  # the report is safe before anything is drawn
        if plots:
            from jaxfasc.plot.fits import save_fit_pictures

            units = experiment.units if experiment.physical else None
            save_fit_pictures(result, [folder.file(name) for name in pictures], units)

    if values.get("json"):
        for remark in result.notes:
            note(f"Note: {remark}")
    folder.report(document, text + "\n")


def _summary(path: str, table: Observations) -> dict[str, Any]:
    samples = None if table.sample is None else len(set(table.sample.tolist()))
    return {"file": path, "kind": KIND_NAMES[type(table)], "rows": len(table), "samples": samples}


def _assumed(experiment: Experiment) -> dict[str, Any]:
    """The settings in lattice units, and which of them are defaults."""
    model, adhesion = experiment.model, experiment.adhesion
    names = (*_CULTURE[:-1], "boundary", "types", "frequencies", "rule", "reach", "additive")
    settings = {name: getattr(model, name) for name in names} | {"duration": experiment.duration}
    settings["lifetime"] = "inf" if math.isinf(model.lifetime) else model.lifetime
    energies = {"eh": adhesion.e_h, "eo": adhesion.e_o, "matrix": adhesion.matrix}
    settings |= {name: value.tolist() for name, value in energies.items() if value is not None}
    settings |= {name: getattr(experiment.units, name) for name in ("dx", "dy", "dt")}
    settings = {name: value for name, value in settings.items() if value is not None}
    settings["seed"] = experiment.seed
    given = [n for n in settings if experiment.given & {n, *_SAID_OTHERWISE.get(n, ())}]
    return {
        "settings": {flag_name(name): value for name, value in settings.items()},
        "given": [flag_name(name) for name in given],
        "defaults": [flag_name(name) for name in settings if name not in given],
    }


def _text(result: Fit, experiment: Experiment, document: dict[str, Any]) -> str:
    lines = [str(result), "", "Data:"]
    for table in document["data"]:
        samples = "" if table["samples"] is None else f", samples: {table['samples']:,}"
        lines.append(f"  {table['file']}: {table['kind']}, rows: {table['rows']:,}{samples}")

    model, units = experiment.model, experiment.units
    hours = units.dt / parse_time("1h")
    remarks = {
        "width": f"{model.width * units.dx:,.6g} µm",
        "height": f"{model.height * units.dy:,.6g} µm",
        "birth-rate": f"{model.birth_rate / hours:.4g} an hour",
        "lifetime": "no deaths"
        if math.isinf(model.lifetime)
        else f"{model.lifetime * hours:.4g} h",
        "duration": f"{experiment.duration * hours:,.5g} h",
        "eh": "the start" if "e_h" in result.varied else "",
        "eo": "the start" if "e_o" in result.varied else "unused" * (model.types == 1),
        "matrix": "the start",
    } | {"dx": "µm", "dy": "µm", "dt": "s"}
    lines += ["", "The experiment assumed, in lattice units:"]
    for name, value in document["settings"].items():
        shown = f"{value:.10g}" if isinstance(value, float) else str(value).lower()
        origin = "given" if name in document["given"] else "default"
        lines.append(f"  {name:<12}{shown:<15} {origin:<9}{remarks.get(name, '')}".rstrip())
    if assumed := [name for name in map(flag_name, _CULTURE) if name in document["defaults"]]:
        lines.append(
            f"Defaults stand for {', '.join(assumed)}. The estimate depends on them, since a cone "
            "in a crowded dish meets larger fascicles and leaves them less often."
        )
    return "\n".join(lines)
