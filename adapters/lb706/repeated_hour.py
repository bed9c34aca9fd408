"""When a run of log records began, if its wall-clock time lies in the hour that the end of summer time repeats."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(eq=False)
class Span:
    """A run in Unix seconds. It has two `starts` in the repeated hour, the earlier first."""

    starts: tuple[float, ...]
    interval: int
    after: "Span | None"  # the one before it on its page
    records: int = 0

    def end(self, start: float) -> float:
        return start + self.interval * max(0, self.records - 1)


def place(spans: Sequence[Span]) -> tuple[dict[Span, float], set[Span]]:
    """The start of each span, and those whose start is a guess. The logger makes one run at a time."""
    placed = {span: span.starts[0] for span in spans if len(span.starts) == 1}
    open_spans = [span for span in spans if span not in placed]
    while decided := next(((span, start) for span in open_spans if (start := _only(span, placed, open_spans))), None):
        placed[decided[0]] = decided[1]
        open_spans.remove(decided[0])
    for span in open_spans:  # in the order of the memory, which is the likeliest
        placed[span] = (_possible(span, placed) or span.starts)[0]
    return placed, set(open_spans)


def _only(span: Span, placed: dict[Span, float], open_spans: list[Span]) -> float | None:
    starts = _possible(span, placed)
    if len(starts) > 1 and not any(other.starts == span.starts for other in open_spans if other is not span):
        starts = [start for start in starts if _joins_on(span, start, placed)]
    return starts[0] if len(starts) == 1 else None


def _possible(span: Span, placed: dict[Span, float]) -> list[float]:
    def clashes(start: float, other: Span, other_start: float) -> bool:
        before, behind = span.end(start) < other_start, start > other.end(other_start)
        return not (behind if span.after is other else before if other.after is span else before or behind)

    return [start for start in span.starts if not any(clashes(start, *each) for each in placed.items())]


def _joins_on(span: Span, start: float, placed: dict[Span, float]) -> bool:
    """A run that fills its page goes on in another, one interval later."""
    return any(
        start == other.end(other_start) + other.interval or other_start == span.end(start) + span.interval
        for other, other_start in placed.items()
    )
