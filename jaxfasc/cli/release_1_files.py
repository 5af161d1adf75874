"""Knows release 1's files by their content, since it kept no manifest. The names never change."""

import contextlib
import re
from pathlib import Path

from jaxfasc.cli.manifest import Entry, checksum

# A PNG that Matplotlib saved at 150 dots an inch, which is 5906 a metre.
_PICTURE = rb"\x89PNG.*Matplotlib.*pHYs\0\0\x17\x12"
_PAGE = rb"(?=.{16}\0\0\x04\x65\0\0\x02\xee)" + _PICTURE  # of 1125 × 750 pixels
_PAGES = ["configuration", "size_vs_y", "size_vs_time", "size_distribution", "purity"]
_PAGES += ["bundle_size"]  # of later releases, whose manifest a copy may have left behind
# For each kind, what its files match. The first must be there for the others to count.
_SIGNATURES = {
    "run": {f"{page}.png": _PAGE for page in _PAGES}
    | {"animation.gif": rb"GIF89a\xa3\x02\xc2\x01"},  # of 675 × 450 pixels
    "fit": {
        "fit.json": rb'\{.*("format": "jaxfasc fit of tracks"|"files": \[\s*"fit.json")',
        "fit.txt": rb".*\nThe experiment assumed, in lattice units:",
        **dict.fromkeys(("fit.png", "path.png", "tracks.png"), _PICTURE),
    },
    "measure": {
        "measures.json": rb'\{.*"format": "jaxfasc measures"',
        "fascicle_sizes.csv": rb"sample,y,size,count\n",
        "detachment.csv": rb"sample,attached_length,detachments\n",
        **dict.fromkeys(("tracks.png", "size_vs_y.png"), _PICTURE),
    },
    "export": {
        "tracks.csv": rb"track,[^\n]*x_um,y_um\r?\n",
        "culture.swc": rb"# Written by jaxfasc",
    },
}
_ROUNDING = 1e-9  # relative; another version of NumPy may round a mean otherwise
_ENDS = 2**16  # bytes read at each end of a file, where the signatures lie


def recognized(folder: Path, kind: str) -> dict[str, Entry]:
    """The files in `folder` that release 1 wrote as a result of this kind."""
    signatures = _SIGNATURES.get(kind, {})
    names = [name for name, pattern in signatures.items() if _matches(folder / name, pattern)]
    result = None
    if kind == "run":
        result = checksum(folder / "result.nc")
        names += _data_files(folder) if result else []
    elif names[:1] != list(signatures)[:1]:
        return {}
    return {name: Entry(name, checksum(folder / name), kind, result) for name in names}


def _matches(path: Path, pattern: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(_ENDS)
        file.seek(max(len(start), path.stat().st_size - _ENDS))
        return bool(re.match(pattern, start + file.read(), re.DOTALL))


def _data_files(folder: Path) -> list[str]:
    """Those that say just what result.nc says, and result.nc unless it stands alone."""
    import numpy as np

    from jaxfasc.io import results
    from jaxfasc.io.checkpoint import Checkpoint
    from jaxfasc.io.config import read_config
    from jaxfasc.io.settings import full_settings, job_from

    try:
        result = results.load_result(folder)
    except ValueError:
        return []
    names = []
    for name, (header, *rows) in results.tables_of(result).items():
        with contextlib.suppress(OSError, ValueError):
            first, *lines = (folder / name).read_text().splitlines()
            if first == ",".join(header) and len(lines) == len(rows):
                found = np.loadtxt(lines, delimiter=",", comments=None, ndmin=2)
                names += [name] * np.allclose(found, rows, rtol=_ROUNDING, atol=0, equal_nan=True)
    config = folder / "config.toml"
    if _matches(config, rb"# Lengths and times in lattice units[^#]*\Z"):
        with contextlib.suppress(ValueError):
            both = read_config(config), results.settings_of(result)
            written, wanted = (full_settings(*job_from(values)) for values in both)
            names += [config.name] * (written == wanted)
    return ["result.nc", *names] if names or Checkpoint(folder).settings.exists() else []
