"""What is generated from the adapters' tables. `make generate` runs this, and the tests hold the results to it."""

from bridge.contract import Choice, Level, Number, Text
from bridge.settings import find_adapter, known_models
from tests.support.processes import ROOT

REGISTER_MAP = ROOT / "tests/adapters/register_map.csv"
END = "<!-- /points -->"


def register_rows(adapter):
    """A row a point, and one for each index of a choice."""
    for point in adapter.points:
        row = f"{adapter.model},{point.key},{point.register},{point.register_count},{point.register_type},"
        yield row
        yield from (f"{row}{index}={option}" for index, option in enumerate(getattr(point, "options", ())))


def point_table(adapter):
    lines = []
    for group in dict.fromkeys(point.group for point in adapter.points):
        lines += [f"\n### {group}\n", "| key | address | type | access | values | meaning |", "|---" * 6 + "|"]
        for point in (point for point in adapter.points if point.group == group):
            kind = point.register_type if isinstance(point, Number) else point.kind
            meaning = ". ".join(filter(None, (point.label, point.note))).removesuffix(".")
            cells = (f"`{point.key}`", str(point.register), kind, _access(point), _values(point), meaning)
            lines.append(f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |")
    return "\n".join(lines) + "\n\n"


def table_in_docs(adapter):
    return _page(adapter).read_text().partition(_start(adapter))[2].partition(END)[0]


def _access(point):
    access = "r" * point.readable + "w" * point.writable
    marks = {"service": point.write is Level.SERVICE, "volatile": point.volatile, "secret": point.secret}
    return ", ".join([access, *(mark for mark, applies in marks.items() if applies)])


def _values(point):
    if isinstance(point, Choice):
        return ", ".join(f"{index} `{option}`" for index, option in enumerate(point.options))
    if isinstance(point, Text):
        return f"up to {point.length} characters"
    if isinstance(point, Number) and point.writable:
        step = f", in steps of {point.step:g}" if point.step and point.step != 1 else ""
        return f"{point.minimum:.10g} to {point.maximum:.10g} {point.unit or ''}".rstrip() + step
    return point.unit or ""


def _page(adapter):
    return ROOT / f"docs/{'models' if adapter.protocol else adapter.model}.md"


def _start(adapter):
    return f"<!-- points {adapter.model} -->\n" if adapter.protocol else "<!-- points -->\n"


def main():
    # Rows are only ever added, so that regenerating cannot hide a moved address.
    rows = REGISTER_MAP.read_text().splitlines()
    for adapter in map(find_adapter, known_models()):
        rows += [row for row in register_rows(adapter) if row not in rows]
        before, start, rest = _page(adapter).read_text().partition(_start(adapter))
        assert start, f"{_page(adapter)} needs the lines {_start(adapter)}{END}"
        _page(adapter).write_text(f"{before}{start}{point_table(adapter)}{END}{rest.partition(END)[2]}")
    REGISTER_MAP.write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
