"""The register map as text: for people, for programs, and for a SCADA system's tag import."""

import csv
import io
import json
import re
from collections.abc import Callable, Sequence
from enum import StrEnum, auto

from bridge.files import spreadsheet_text
from bridge.registers.rows import COLUMNS, Row


class MapFormat(StrEnum):
    TABLE = auto()
    CSV = auto()
    JSON = auto()
    MARKDOWN = auto()


def render(rows: Sequence[Row], form: MapFormat) -> str:
    return _RENDERERS[form](rows)


def _table(rows: Sequence[Row]) -> str:
    lines = _summary(rows)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "".join("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)


def _markdown(rows: Sequence[Row]) -> str:
    heading, *lines = ([re.sub(r"[\\|`*<\[&]", r"\\\g<0>", cell) for cell in line] for line in _summary(rows))
    return "".join(f"| {' | '.join(line)} |\n" for line in (heading, ["---"] * len(heading), *lines))


def _json(rows: Sequence[Row]) -> str:
    return json.dumps(rows, indent=2, ensure_ascii=False) + "\n"


def _csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    for row in rows:
        cells = (row | {"options": _choices(row), "bit": int(row["bit"])}).values()
        writer.writerow(spreadsheet_text(cell) if isinstance(cell, str) else _shown(cell) for cell in cells)
    return text.getvalue()


def _summary(rows: Sequence[Row]) -> list[list[str]]:
    """A heading, then the cells that a person needs."""
    keys = ("unit_id", "address", "input_register", "holding_register", "count", "type", "access", "device", "point")
    heading = ["unit id", "address", "3xxxx", "4xxxx", *keys[4:], "unit", "values"]
    return [heading, *([*(_shown(row[key]) for key in (*keys, "unit")), _values(row)] for row in rows)]


def _values(row: Row) -> str:
    limited = row["minimum"] is not None or row["maximum"] is not None
    parts = (
        _choices(row),
        "0 or 1, also a bit" if row["bit"] else "",
        f"{_shown(row['minimum'])}..{_shown(row['maximum'])}" if limited else "",
        f"step {_shown(row['step'])}" if row["step"] else "",
        f"register = value × {_shown(row['scale'])}" if row["scale"] != 1 else "",
    )
    return ", ".join(filter(None, parts))


def _choices(row: Row) -> str:
    return "; ".join(f"{index}={label}" for index, label in enumerate(row["options"] or ()))


def _shown(cell: object) -> str:
    return "" if cell is None else f"{cell:.12g}" if isinstance(cell, float) else str(cell)


_RENDERERS: dict[MapFormat, Callable[[Sequence[Row]], str]] = {
    MapFormat.TABLE: _table,
    MapFormat.CSV: _csv,
    MapFormat.JSON: _json,
    MapFormat.MARKDOWN: _markdown,
}
