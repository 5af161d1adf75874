"""`jaxfasc fit` for tracks."""

import textwrap
from collections.abc import Sequence

from jaxfasc import tracks
from jaxfasc.cli.compile_cache import cache_compiled_programs
from jaxfasc.cli.matched_files import how_to_predict, matched_files, save_matched
from jaxfasc.cli.output_folder import OutputFolder
from jaxfasc.cli.saving import (
    drawn_by,
    picture_names,
    save_dishes,
    save_panels,
    save_study,
    save_table,
    study_files,
)
from jaxfasc.cli.shell import note
from jaxfasc.cli.track_files import track_settings
from jaxfasc.io.config import Values, flag_name
from jaxfasc.io.file_groups import NamedFile
from jaxfasc.io.settings import experiment_from
from jaxfasc.tracks.data import Tracks
from jaxfasc.tracks.fit_result import TrackFit
from jaxfasc.tracks.following.by_dish import EVENT_COLUMNS

_JSON = "fit.json"
_EVENTS = "events.csv"
_TITLE_WIDTH = 95  # characters that fit above one panel
_MODEL_KEYS = ("eh", "eo", "rule", "reach", "additive", "seed")
_FOR_TABLES_ONLY = ("height", "axons", "birth_rate", "frequencies", "duration", "effort")
_UNUSED = (*_FOR_TABLES_ONLY, "stiffness")  # that is found from the tracks


def fit_tracks(named: Sequence[NamedFile], values: Values, files: Sequence[Tracks]) -> None:
    """`values` are the user's settings, and `files` what the `named` ones hold."""
    given = experiment_from({key: values[key] for key in _MODEL_KEYS if key in values})
    free = values.get("free", "matrix" if "matrix" in values else None)
    inputs = [*(each.path for each in named), values.get("config")]
    with OutputFolder("fit", values) as folder:
        pictures = picture_names(values, "tracks", "following")
        names = [_JSON, _EVENTS, *study_files(values), *pictures]
        folder.reserve(names, inputs)
        if unused := [flag_name(key) for key in _UNUSED if key in values]:
            note(f"Note: a fit of tracks has no use for {', '.join(unused)}.")

        cache_compiled_programs()
        fitted = tracks.fit(
            files,
            free=free,
            adhesion=given.adhesion,
            rule=given.model.rule,
            reach=given.model.reach,
            additive=given.model.additive,
            seed=given.seed,
            **track_settings(values),
        )
        models = matched_files(folder, fitted)
        folder.reserve([*names, *(name for each in models for name in each.names)], inputs)
        document = fitted.as_dict()
        folder.document(_JSON, "fit of tracks", document)
        for each in models:
            save_matched(folder, each)
        assert fitted.study
        save_study(folder, fitted.study, repr(fitted), fitted.methods)
        if fitted.following:
            save_table(folder, _EVENTS, EVENT_COLUMNS, fitted.events)
        _save_pictures(folder, fitted)
    if values.get("json"):
        for remark in document["notes"]:
            note(f"Note: {remark}")
    folder.report(document, "\n".join([repr(fitted), *how_to_predict(folder, models)]))


def _save_pictures(folder: OutputFolder, fitted: TrackFit) -> None:
    energies = (("$E_h$", fitted.e_h), ("$E_o$", fitted.e_o))
    lines = [f"{name}: {estimate}".replace("-", "−") for name, estimate in energies if estimate]
    lines.append(f"{fitted.method}, {fitted.rule} rule")
    if fitted.following:
        lines = [textwrap.fill(line, _TITLE_WIDTH) for line in fitted.following.lines()][:2]
    title = "" if fitted.comparisons else "\n".join(lines)
    save_dishes(folder, title, fitted.dishes, fitted.types)
    if fitted.following:
        has_runs = any(getattr(dish, "stretches", None) for dish in fitted.dishes)
        pictures = ["shaft_distances", "run_survival"][: 1 + has_runs]
        save_panels(folder, "following", title, [drawn_by(name, fitted) for name in pictures])
