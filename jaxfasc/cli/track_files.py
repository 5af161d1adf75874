"""What the commands on tracks share: their files and their settings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxfasc.cli.options import TRACK_KEYS
from jaxfasc.io.config import Values
from jaxfasc.io.file_groups import NamedFile
from jaxfasc.io.text import plain
from jaxfasc.tracks.data import Tracks
from jaxfasc.tracks.formats import read
from jaxfasc.tracks.samples import labelled

_SETTINGS = (*TRACK_KEYS, "dx", "dy", "dt", "boundary", "width", "lifetime", "types")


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
                try:
                    tracks = labelled(tracks, level, name)
                except ValueError as error:
                    raise ValueError(f"{each.path}: {error}") from None
        found.append(tracks)
    return found


def track_settings(values: Values) -> Values:
    from jaxfasc.io.units import bare

    settings = {key: values[key] for key in _SETTINGS if key in values}
    return settings | ({"types": bare(values["types"])} if "types" in values else {})
