"""Tells an image by its first bytes. It imports nothing large, since every command asks."""

import os

_SIGNATURES = {
    b"II*\0": "TIFF",
    b"MM\0*": "TIFF",
    b"II+\0": "TIFF",  # BigTIFF
    b"MM\0+": "TIFF",
    b"\x89PNG": "PNG",
    b"\xff\xd8\xff": "JPEG",
    b"ZISRAWFILE": "CZI",
    b"\xda\xce\xbe\x0a": "ND2",
    b"\x70\0\0\0": "LIF",
}
_SUFFIXES = {
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".png": "PNG",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".czi": "CZI",
    ".nd2": "ND2",
    ".lif": "LIF",
}
_UNREAD_SUFFIXES = (".bmp", ".gif", ".webp", ".jp2", ".oib", ".oif", ".oir", ".vsi", ".zvi", ".dv")


def format_of(path: str | os.PathLike[str]) -> str | None:
    """By its name if the content says nothing, so that a spoilt image is refused as one."""
    start = b""
    if os.path.isfile(path) and os.access(path, os.R_OK):
        with open(path, "rb") as file:
            start = file.read(max(map(len, _SIGNATURES)))
    by_content = (name for mark, name in _SIGNATURES.items() if start.startswith(mark))
    return next(by_content, _SUFFIXES.get(os.path.splitext(path)[1].lower()))


def is_image(path: str | os.PathLike[str]) -> bool:
    is_named_so = os.fspath(path).lower().endswith(_UNREAD_SUFFIXES)
    return not os.path.isdir(path) and (is_named_so or format_of(path) is not None)
