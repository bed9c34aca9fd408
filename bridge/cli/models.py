"""`pointbridge models`"""

import json
from typing import Any

from bridge.cli.common import JsonFlag
from bridge.settings import find_adapter, known_models


def models(as_json: JsonFlag = False) -> None:
    """List every name that a device's `model` takes."""
    rows = [_row(model) for model in known_models()]
    if as_json:
        print(json.dumps(rows, indent=2, ensure_ascii=False))
        return
    table = [list(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table:
        print("  ".join(map(str.ljust, cells, widths)).rstrip())


def _row(model: str) -> dict[str, Any]:
    adapter = find_adapter(model)
    described = {"model": model, "maker": adapter.maker, "name": adapter.name}
    return described | {"protocol": adapter.protocol or "its own", "points": len(adapter.points)}
