"""Columns of labels, and the groups of rows that they make."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

Labels = tuple[list[str], NDArray[np.intp]]
"""Distinct labels, and each row's index into them."""

_DIGITS = 20  # No whole number of 64 bits is longer.


def varies(codes: NDArray[Any], group: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether each row differs from the first of its group. Groups count from 0."""
    return codes != codes[np.unique(group, return_index=True)[1]][group]


def filled_down(labels: list[str], codes: NDArray[np.intp]) -> Labels:
    """People write a movie's name once, beside its first row."""
    if "" not in labels:
        return labels, codes
    named = np.where(codes == labels.index(""), 0, np.arange(len(codes)))
    used, codes = np.unique(codes[np.maximum.accumulate(named)], return_inverse=True)
    return [labels[code] for code in used], codes


def numbered(*columns: Labels) -> NDArray[np.intp]:
    """One number for each combination of labels, in their natural order."""
    numbers = None
    for labels, codes in columns:
        rank = np.argsort(sorted(range(len(labels)), key=lambda code: _natural(labels[code])))
        numbers = rank[codes] if numbers is None else paired(numbers, rank[codes])
    assert numbers is not None
    return numbers


def paired(major: NDArray[Any], minor: NDArray[Any]) -> NDArray[np.intp]:
    """One number for each pair, from 0. Each argument counts from 0 with none missing."""
    if not major.any():
        return minor
    return np.unique(major * (minor.max() + 1) + minor, return_inverse=True)[1]


def joined(columns: list[Labels]) -> Labels:
    _, first, codes = np.unique(numbered(*columns), return_index=True, return_inverse=True)
    return ["/".join(labels[code[row]] for labels, code in columns) for row in first], codes


def _natural(label: str) -> tuple[str, str]:
    """A key that puts "track 2" before "track 10"."""
    if label.isdecimal():
        return label.zfill(_DIGITS), label
    return re.sub(r"\d+", lambda digits: digits[0].zfill(_DIGITS), label), label
