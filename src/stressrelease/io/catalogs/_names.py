"""Which column plays which role, from the usual names and the `columns` argument."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from stressrelease import _validation as check
from stressrelease.io._text import is_undecoded, quoted

Columns: TypeAlias = dict[str, str | int | None]

# For each role, groups of names from the most to the least preferred.
_USUAL_NAMES = {
    "time": (
        "time datetime origintime timestring timestamp eventtime origindatetime otime isotime",
        "decimalyear decyear decyr yeardecimal timeofday clock hhmmss hms",
        "t",
    ),
    "date": ("date origindate eventdate yyyymmdd",),
    "year": ("year", "yr yyyy"),
    "month": ("month mon", "mo"),
    "day": ("day", "dy dd da"),
    "hour": ("hour hours", "hr hh ho"),
    "minute": ("minute minutes", "min mi"),
    "second": ("second seconds sec",),
    "magnitude": (
        "magnitude mag magn preferredmagnitude prefmag",
        "m",
        "mw ml ms mb md mj mjma mww mwdef momentmagnitude localmagnitude",
    ),
    "latitude": ("latitude lat latdef",),
    "longitude": ("longitude lon long lng londef",),
    "depth": ("depth dep focaldepth depdef",),
    "region": ("region", "regionid subregion"),
    "is_external": ("isexternal external",),
    "event_type": ("eventtype evtype etype", "type"),
}
_MEANING = {
    name: (role, rank)
    for role, groups in _USUAL_NAMES.items()
    for rank, group in enumerate(groups)
    for name in group.split()
}
# Short names that mean a part of the date only when they follow the part before.
_FOLLOWERS = {
    "year": ("month", {"m", "mm", "mn"}),
    "month": ("day", {"d"}),
    "day": ("hour", {"h"}),
    "hour": ("minute", {"m", "mm", "mn"}),
    "minute": ("second", {"s", "ss", "se", "sc"}),
}
_UNIT = re.compile(r"\(.*|\[.*|/(?:km|m|deg)\w*$|[\s_.](?:m|[new]|mw|ml|years?|days?)$")
_SUFFIX = re.compile(r"(?<=...)(?:utc|gmt|km|deg|degrees)$|^utc(?=...)")
_METRES = re.compile(r"[\W_](?:m|meters|metres)\W*$", re.IGNORECASE)

TIME_ROLES = ("time", "date", "year")
_ZMAP_ORDER = "longitude latitude year month day magnitude depth hour minute second"
ZMAP: Columns = {role: index for index, role in enumerate(_ZMAP_ORDER.split())}


def folded(text: str) -> str:
    """Text without the differences of letter case, character width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def plain_name(name: str) -> str:
    """A column's name reduced to its letters and digits, without its unit."""
    return _SUFFIX.sub("", re.sub(r"[\W_]", "", _UNIT.sub("", folded(name))))


def is_in_metres(name: str) -> bool:
    """Whether a column's name gives metres as its unit."""
    return _METRES.search(name) is not None


def checked_columns(columns: object) -> Columns:
    """Validate the `columns` argument."""
    if columns is None:
        return {}
    if isinstance(columns, str) and columns.lower() == "zmap":
        return dict(ZMAP)
    if not isinstance(columns, Mapping):
        raise TypeError(
            f'columns must be "zmap" or a mapping such as {{"time": 0, "magnitude": "Mw"}}, '
            f"got {columns!r}"
        )
    checked: Columns = {}
    for role, column in columns.items():
        check.choice("each key of columns", role, _USUAL_NAMES)
        is_name = column is None or isinstance(column, str)
        checked[role] = column if is_name else check.integer(f"columns[{role!r}]", column)
    if checked.get("magnitude", 0) is None:
        raise ValueError("columns['magnitude'] cannot be None: every event needs a magnitude")
    return checked


def recognised(names: Sequence[str]) -> dict[int, tuple[str, int]]:
    """The role and rank of preference of each column that has a usual name."""
    found = {}
    previous = ""
    for index, name in enumerate(map(plain_name, names)):
        follower, short_names = _FOLLOWERS.get(previous, ("", ()))
        previous, rank = (follower, 0) if name in short_names else _MEANING.get(name, ("", 0))
        if previous:
            found[index] = previous, rank
    return found


def candidates(names: Sequence[str], columns: Columns) -> dict[str, list[int]]:
    """The best columns for each role: none if one asked for is absent, several if they tie."""
    found = {role: _find(names, column) for role, column in columns.items() if column is not None}
    taken = {index for indices in found.values() for index in indices}
    best: dict[str, int] = {}
    for index, (role, rank) in sorted(recognised(names).items(), key=lambda item: item[1][1]):
        if role not in columns and index not in taken and best.setdefault(role, rank) == rank:
            found.setdefault(role, []).append(index)
    return found


def _find(names: Sequence[str], column: str | int) -> list[int]:
    if isinstance(column, int):
        return [column] if column < len(names) else []
    exact = [index for index, name in enumerate(names) if name == column.strip()]
    return exact or [index for index, name in enumerate(names) if folded(name) == folded(column)]


def assign_roles(names: Sequence[str], columns: Columns, where: str) -> dict[str, int]:
    """The one column of each role, or an error about the header at `where`."""
    found = candidates(names, columns)
    listing = ", ".join(quoted(name, 30) for name in names[:40]) + ", ..." * (len(names) > 40)
    listing = f"the columns are {listing}" if any(names) else f"there are {len(names)} columns"
    if any(map(is_undecoded, names)):
        listing += " (not all UTF-8: pass encoding=)"
    for role, indices in found.items():
        if not indices:
            raise ValueError(
                f"{where}: there is no column {columns[role]!r}, which columns= gives for {role}; "
                f"{listing}, counted from 0"
            )
        if len(indices) > 1:
            rivals = " and ".join(f"{quoted(names[i])} (column {i})" for i in indices[:5])
            raise ValueError(
                f"{where}: {rivals} could each be the {role}: "
                f'choose one, as in columns={{"{role}": {indices[0]}}}'
            )
    for needed in (TIME_ROLES, ("magnitude",)):
        if not any(role in found for role in needed):
            raise ValueError(
                f"{where}: no column is named as the {needed[0]}; {listing}: "
                f'pass columns={{"{needed[0]}": name or position}}'
            )
    roles = {role: index for role, (index,) in found.items()}
    if len(set(roles.values())) < len(roles):
        raise ValueError(f"{where}: columns= gives one column two roles: {columns}")
    return roles
