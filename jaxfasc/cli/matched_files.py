"""The settings and the picture of each matched model, and how to ask it for a prediction."""

import re
import shlex
import warnings
from typing import NamedTuple

from jaxfasc.cli.output_folder import OutputFolder, same_file
from jaxfasc.cli.saving import picture_names
from jaxfasc.io.files import write_whole
from jaxfasc.io.settings import as_toml
from jaxfasc.tracks.fit_result import TrackFit
from jaxfasc.tracks.matching import report
from jaxfasc.tracks.matching.matched_model import MatchedModel

_CONFIG = "config.toml"
_SPARE_CONFIG = "fitted_config.toml"
_LONGEST_NAME = 40  # characters of a condition's, in a file's name
_HOW_TO_ASK = (
    "Another width crowds the same axons, and another height gives them longer to grow. "
    "Give them with a unit, as in --width 300um --height 1mm."
)


class MatchedFiles(NamedTuple):
    """The first condition's settings are also in config.toml."""

    model: MatchedModel
    configs: list[str]
    picture: str

    @property
    def names(self) -> list[str]:
        return [*self.configs, self.picture]


def matched_files(folder: OutputFolder, fitted: TrackFit) -> list[MatchedFiles]:
    """Their names are known before the models are searched for."""
    files, taken = [], set[str]()
    for model in fitted.matched:
        label = ""
        if len(fitted.conditions) > 1:
            label = "_" + re.sub(r"\W", "_", model.condition or "")[:_LONGEST_NAME]
            while label.casefold() in taken:
                label += "_"
            taken.add(label.casefold())
        configs = [f"config{label}.toml"] if label else []
        if model.condition == fitted.dishes[0].condition:
            configs.append(_config_name(folder))
        files.append(MatchedFiles(model, configs, *picture_names(folder.values, f"model{label}")))
    return files


def save_matched(folder: OutputFolder, files: MatchedFiles) -> None:
    """A model that predicts nothing has no settings. Its picture shows why."""
    model = files.model
    if not model.refusal:
        remarks = [report.verdict(model), *model.cautions, *report.extent(model), _HOW_TO_ASK]
        text = "".join(f"# {remark}\n" for remark in remarks) + as_toml(model.config)
        for name in files.configs:
            write_whole(folder.file(name), text)
    if not folder.plots:
        return
    import matplotlib

    from jaxfasc.plot.canvas import STYLE, save_figure
    from jaxfasc.plot.matched import culture_and_model

    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # from a label in another script
        save_figure(culture_and_model(model), folder.file(files.picture))


def how_to_predict(folder: OutputFolder, files: list[MatchedFiles]) -> list[str]:
    for model, configs, _ in files:
        if model.agrees:
            height = 2 * model.profile.height
            width = model.profile.width_for(height) / 2
            asked = ["--width", f"{width:.0f}um", "--height", f"{height:.0f}um"]
            command = shlex.join(["jaxfasc", "run", str(folder.path / configs[0]), *asked])
            return [f"To predict twice the density over twice the distance: {command}"]
    return []


def _config_name(folder: OutputFolder) -> str:
    """Another, if the usual one is taken by a run's settings, a user's or this fit's input."""
    path, entry = folder.path / _CONFIG, folder.own.get(_CONFIG)
    is_free = not path.exists() or (entry is not None and entry.kind == folder.kind)
    return (
        _CONFIG if is_free and not same_file(path, folder.values.get("config")) else _SPARE_CONFIG
    )
