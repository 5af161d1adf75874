"""`--columns`: the user says which column is which."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import replace

from jaxfasc.io.table import Layout
from jaxfasc.io.text import quoted
from jaxfasc.tracks.formats.layouts import LAYOUTS, PLAIN

Columns = str | Mapping[str, str] | None

_ROLES = {column.name: column for column in PLAIN.columns}
_USUAL_ROLES = "track, frame, time, x, y, type, condition, day, dish, sample, fov or parent"
_NEXT_ROLE = re.compile(r",(?=\s*[\w ]+=)")  # A title may hold a comma.
_NEEDS_NO_QUOTES = re.compile(r"[\w=,.+-]+", re.ASCII)
_ACTIVE_IN_DOUBLE_QUOTES = re.compile(r'["$`\\!]')


def layouts_for(titles: Mapping[str, str]) -> tuple[Layout, ...]:
    """The layouts in which each named column is required, and known by that title alone."""
    if not titles:
        return LAYOUTS
    # A program's table is known by its own titles, so with others it is a plain one.
    known = [each for each in LAYOUTS[:-1] if not any(c.name in titles for c in each.required)]
    return tuple(_renamed(each, titles) for each in (*known, replace(PLAIN, long_header=True)))


def as_flag(titles: Mapping[str, str]) -> str:
    """Ready to paste. Double quotes also serve on Windows."""
    text = ",".join(f"{role}={' '.join(title.split())}" for role, title in titles.items())
    if _ACTIVE_IN_DOUBLE_QUOTES.search(text):
        return f"--columns {shlex.quote(text)}"
    return f"--columns {text}" if _NEEDS_NO_QUOTES.fullmatch(text) else f'--columns "{text}"'


def titles_by_role(columns: Columns) -> dict[str, str]:
    """An empty title says that the table has no such column."""
    if columns is None:
        return {}
    example = "write as in track=ntrack,frame=Slice,x=PosX,y=PosY"
    if isinstance(columns, str):
        entries = [entry.partition("=") for entry in _NEXT_ROLE.split(columns.strip(", "))]
        if not all(sign for _, sign, _ in entries):
            raise ValueError(f"columns is {quoted(columns)}: {example}")
        pairs = [(role, title) for role, _, title in entries]
    elif isinstance(columns, Mapping):
        pairs = [(str(role), str(title)) for role, title in columns.items()]
    else:
        raise ValueError(f"columns is {quoted(columns)}: {example}")
    titles: dict[str, str] = {}
    for written, title in pairs:
        role, title = written.strip().casefold(), title.strip()
        if role not in _ROLES:
            raise ValueError(
                f"columns names {quoted(written)}: before each = put {_USUAL_ROLES}, and after it "
                "the title in the file"
            )
        if role in titles:
            raise ValueError(f"columns names {role} twice: remove one")
        if title and title.casefold() in map(str.casefold, titles.values()):
            raise ValueError(f"columns gives {quoted(title)} two meanings: remove one")
        if not title and _ROLES[role] in PLAIN.required:
            raise ValueError(f"columns gives no title for {role}: {example}")
        titles[role] = title
    return titles


def _renamed(layout: Layout, titles: Mapping[str, str]) -> Layout:
    required, one_of, optional = (
        tuple(column for column in group if column.name not in titles)
        for group in (layout.required, layout.one_of, layout.optional)
    )
    named = tuple(
        replace(_ROLES[role], title=title, telltale=True) for role, title in titles.items() if title
    )
    if any(column.name in titles and titles[column.name] for column in PLAIN.one_of):
        one_of, optional = (), one_of + optional
    return replace(layout, required=named + required, one_of=one_of, optional=optional)
