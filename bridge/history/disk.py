"""How large the file may grow on its disk. Deleting rows takes room too, so some is always left."""

import shutil
from pathlib import Path

from bridge.history.file import size_on_disk

LARGEST_RESERVE = 64_000_000
SHARE_IN_RESERVE = 0.25  # of a small disk
WORKING_ROOM = 400_000  # what the largest batch takes
SMALLEST_CUT = 1_000_000  # a smaller file has nothing worth giving up
BYTES_PER_READING = 30  # about


class Disk:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._total = shutil.disk_usage(path.resolve().parent).total
        self._size_when_short: int | None = None
        self.reserve = min(LARGEST_RESERVE, int(self._total * SHARE_IN_RESERVE)) or LARGEST_RESERVE
        self.working_room = min(WORKING_ROOM, self.reserve // 4)

    @property
    def free(self) -> int:
        if not self._total:  # some file systems don't tell
            return 2**62
        return shutil.disk_usage(self._path.resolve().parent).free

    @property
    def filled_by_history(self) -> bool:
        return size_on_disk(self._path) > self._total / 2

    @property
    def journal_room(self) -> int:
        return min(self.reserve, self.free + size_on_disk(self._path) - self._path.stat().st_size)

    def largest_size(self) -> int:
        """The file stops growing at the reserve. It does not shrink for others, who could take it all bit by bit."""
        size, fitting = self._path.stat().st_size, size_on_disk(self._path) + self.free - self.reserve
        if fitting >= (self._size_when_short or size):
            self._size_when_short = None
        else:
            self._size_when_short = max(fitting, min(size, self._size_when_short or size))
        return max(self._size_when_short or fitting, SMALLEST_CUT)
