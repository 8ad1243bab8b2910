"""Convert columns of text to numbers, labels and flags."""

from __future__ import annotations

import collections
import math
import re
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stressrelease._validation import BoolArray, FloatArray
from stressrelease.io._text import is_undecoded, quoted
from stressrelease.io.catalogs._names import folded, is_in_metres, plain_name
from stressrelease.io.catalogs._table import CELL_END, MISSING, Table, is_missing

NUMBER = re.compile(r"[+\-−]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:e[+-]?\d+)?", re.IGNORECASE)
# Numbers with their thousands grouped, by decimal mark.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?"),
}
_HEMISPHERES = {"latitude": {"N": 1, "S": -1}, "longitude": {"E": 1, "W": -1}}
_NO_MAGNITUDE = (-9999, -999.9, -999, -99.99, -99.9, -99, -9.99, -9.9, -9, 9.99, 99, 99.9, 999)
_FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "1,0"], True)
_FLAGS |= dict.fromkeys(["false", "f", "no", "n", "0", "0.0", "0,0"], False)

# The event types of QuakeML and ComCat, in words.
_OTHER_SOURCE = re.compile(
    r"explosi|blast|quarry|nuclear|collapse|burst|slide|avalanche|debris|eruption|meteor|crash"
    r"|sonic|acoustic|noise|thunder|atmospheric|road ?cut|ice ?quake|anthropogenic|tremor"
    r"|^other(?: event)?$|^not existing$|^no[nt]? ?(?:an )?(?:earthquake|tectonic)"
)
_EARTHQUAKE = re.compile(
    r"earthquake|(?:main|after|fore) ?shock|tectonic|induced|triggered|^fluid |^reservoir "
)
_UNSTATED = {"not reported", "unknown", "uk", ""}
# The two-letter codes of the ISC and of the Californian networks.
_CODES = dict.fromkeys(["eq", "le", "re", "ts", "ke", "se", "fe", "de", "ki", "si"], True)
_CODES |= dict.fromkeys(["qb", "ex", "nt", "sn", "ls", "kh", "sh", "km", "sm", "kx", "sx"], False)
_CODES |= dict.fromkeys(["kn", "kr", "sr"], False)


def ignoring(role: str) -> str:
    """Advice on doing without a column."""
    return f'pass columns={{"{role}": None}} to ignore the column'


def numbers(table: Table, role: str, decimal: str | None) -> FloatArray:
    """A column as finite floats, with NaN where the value is missing."""
    text = table.plain_text(role)
    mark = decimal or ("," if "," in table.text["magnitude"] else ".")
    values = None
    if "_" not in text and ("," if mark == "." else ".") not in text:
        try:
            cells = text.replace(",", ".").split(CELL_END)
            values = np.fromiter(map(float, cells), np.float64, len(table))
        except ValueError:
            pass
    if values is None:
        values = np.empty(len(table))
        for row, cell in enumerate(text.split(CELL_END)[:-1]):
            try:
                values[row] = _number(cell.strip(), role, mark, is_certain=decimal is not None)
            except ValueError as error:
                raise table.error(row, role, str(error)) from None
    table.reject(np.isinf(values), role, f"is not a finite {role}: correct it")
    return values


def _number(cell: str, role: str, mark: str, *, is_certain: bool) -> float:
    other = "," if mark == "." else "."
    if other not in cell and NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    if cell.lower() in MISSING:
        return math.nan
    if role in ("time", "year", "depth") and _GROUPED[mark].fullmatch(cell):
        if not is_certain and NUMBER.fullmatch(cell):
            raise ValueError(
                f'is ambiguous: pass decimal="{other}" if "{other}" is a decimal mark, '
                f'or decimal="{mark}" if it groups thousands'
            )
        return float(re.sub(f"[{other} ']", "", cell).replace(",", "."))
    sign = 1
    if role in _HEMISPHERES:
        if cell[-1].upper() in _HEMISPHERES[role] and cell[0] not in "+-":
            sign, cell = _HEMISPHERES[role][cell[-1].upper()], cell[:-1]
        cell = cell.rstrip("° ")
    if not NUMBER.fullmatch(cell):
        is_optional = role in ("latitude", "longitude", "depth")
        advice = ignoring(role) if is_optional else "choose another column with columns="
        raise ValueError(f"is not a number: correct it, or {advice}")
    if is_certain and other in cell:
        raise ValueError(f'does not have the decimal mark of decimal="{mark}"')
    return sign * float(cell.replace(",", "."))


def magnitudes(table: Table, decimal: str | None) -> FloatArray:
    """The magnitudes, with NaN for placeholders such as -999."""
    values = numbers(table, "magnitude", decimal)
    values[np.isin(values, _NO_MAGNITUDE)] = np.nan
    problem = "is not a possible magnitude: correct it, or choose another column with columns="
    table.reject(np.abs(values) > 12, "magnitude", problem)
    return values


def coordinates(table: Table, role: str, decimal: str | None) -> FloatArray:
    """Latitudes or longitudes in degrees, or depths in kilometres."""
    values = numbers(table, role, decimal)
    if role == "depth":
        return values / 1000 if is_in_metres(table.name(role)) else values
    limit = 90 if role == "latitude" else 360
    problem = f"is not a {role} within ±{limit}: correct it, or {ignoring(role)}"
    table.reject(np.abs(values) > limit, role, problem)
    return values


def _keyword(cell: str) -> str:
    return "" if is_missing(cell) else re.sub(r"[_-]", " ", folded(cell)).rstrip(".")


def _looked_up(
    table: Table, role: str, cells: list[str], meanings: dict[str, bool | None], problem: str
) -> BoolArray:
    for cell, meaning in meanings.items():
        if meaning is None:
            raise table.error(cells.index(cell), role, f"{problem}, or {ignoring(role)}")
    return np.fromiter(map(meanings.__getitem__, cells), np.bool_, len(cells))


def external_flags(table: Table) -> BoolArray:
    """Which rows are external shocks."""
    cells = table.cells("is_external")
    meanings = {cell: _FLAGS.get(folded(cell).rstrip(".")) for cell in dict.fromkeys(cells)}
    return _looked_up(table, "is_external", cells, meanings, "is not true or false: correct it")


def earthquake_flags(table: Table, *, is_chosen: bool) -> BoolArray:
    """Which rows are not marked as something other than an earthquake."""
    cells = table.cells("event_type")
    words = {cell: _keyword(cell) for cell in dict.fromkeys(cells)}
    # A column called just "type" may hold the kind of magnitude or of faulting instead.
    if not (is_chosen or plain_name(table.name("event_type")) != "type") and not any(
        word in ("eq", "qb") or _EARTHQUAKE.search(word) or _OTHER_SOURCE.search(word)
        for word in set(words.values()) - {"other"}
    ):
        return np.ones(len(cells), np.bool_)
    meanings = {cell: _is_earthquake(word) for cell, word in words.items()}
    problem = 'is not a known event type: change it to "earthquake" or "other event"'
    return _looked_up(table, "event_type", cells, meanings, problem)


def _is_earthquake(word: str) -> bool | None:
    if _OTHER_SOURCE.search(word):
        return False
    return True if word in _UNSTATED or _EARTHQUAKE.search(word) else _CODES.get(word)


def region_labels(table: Table, is_external: BoolArray | None) -> NDArray[Any]:
    """The regions: integers if they all are, else text. External shocks may have none: -1, ""."""
    cells = table.cells("region")
    counts = collections.Counter(cells)
    labels = {cell: " ".join(unicodedata.normalize("NFC", cell).split()) for cell in counts}
    stated = {cell: _whole(label) for cell, label in labels.items() if not is_missing(label)}
    are_integers = None not in stated.values()
    absent = {cell for cell in labels.keys() - stated if are_integers or labels[cell] != "NA"}
    if absent:
        rows = np.array([cell in absent for cell in cells])
        problem = f"is not a region: fill it in, or {ignoring('region')}"
        table.reject(rows if is_external is None else rows & ~is_external, "region", problem)
    for cell, label in labels.items():
        if is_undecoded(label) or len(label) > 200:
            problem = f"is longer than a label's limit of 200 characters: {ignoring('region')}"
            raise table.error(cells.index(cell), "region", problem)
    if are_integers:
        return np.array([stated.get(cell, -1) for cell in cells], np.int64)
    if "NA" in labels.values():
        table.notes.append("'NA' was taken as the name of a region, not as a missing value")
    usual: dict[str, str] = {}
    respelled = {}
    for cell, _ in counts.most_common():
        if cell in absent:
            labels[cell] = ""
            continue
        spelling = usual.setdefault(folded(cell).rstrip("."), labels[cell])
        if spelling != labels[cell]:
            respelled[labels[cell]] = labels[cell] = spelling
    if respelled:
        pairs = [f"{quoted(old)} as {quoted(new)}" for old, new in respelled.items()]
        table.notes.append(f"regions spelled almost alike were joined: {', '.join(pairs[:5])}")
    return np.array([labels[cell] for cell in cells])


def _whole(label: str) -> int | None:
    """The integer that a label spells (3, 3.0, 3e+00); None for "03", whose zero may matter."""
    label = folded(label).replace("−", "-")
    if re.fullmatch(r"-?(?:0|[1-9]\d{0,14})(?:[.,]0{0,2})?|-?\d(?:\.\d+)?e[+-]\d\d?", label):
        number = float(label.replace(",", "."))
        if number.is_integer() and abs(number) < 1e15:
            return int(number)
    return None
