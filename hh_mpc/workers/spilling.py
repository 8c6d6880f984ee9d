"""Workers in this process that hold pieces in memory up to a budget, and the rest on disk."""

import weakref
from collections.abc import Callable, Iterator
from typing import Any

from hh_mpc.workers.packing import Packed
from hh_mpc.workers.spill_files import Extent, Folder, SpillFiles
from hh_mpc.workers.system import release_memory
from protocols.shards import Job, Workers

_RELEASE_BYTES = 1 << 26  # of pieces kept or fetched, between two requests to the allocators


class _Piece:
    def __init__(self, content: Packed | Extent) -> None:
        self.content = content


class SpillingWorkers(Workers):
    """A new piece that does not fit goes to disk, and the old ones stay.

    Steps read their pieces in order, so making room would always drop the one that is needed next.
    """

    def __init__(
        self,
        folder: Folder,
        budget_bytes: int,
        on_progress: Callable[[str, int, int], object] = lambda *_: None,
    ) -> None:
        super().__init__(on_progress)
        self.files = SpillFiles(folder)
        self.held_bytes = 0
        self._budget_bytes = budget_bytes
        self._moved_bytes = 0
        # For each piece in memory, the call that takes it off the count, which its end makes too.
        self._held: weakref.WeakKeyDictionary[_Piece, Callable[[], object]]
        self._held = weakref.WeakKeyDictionary()

    @property
    def budget_bytes(self) -> int:
        """Lowering it spills what no longer fits, the oldest first."""
        return self._budget_bytes

    @budget_bytes.setter
    def budget_bytes(self, budget: int) -> None:
        self._budget_bytes = budget
        for piece in list(self._held):
            if self.held_bytes > budget and isinstance(piece.content, Packed):
                piece.content = self.files.write(piece.content)
                self._held.pop(piece)()
        release_memory()

    def keep(self, value: Any) -> _Piece:
        packed = Packed.of(value)
        self._note_moved(size := packed.nbytes)
        if self.held_bytes + size > self._budget_bytes:
            return _Piece(self.files.write(packed))
        piece = _Piece(packed.copy())
        self._count(size)
        self._held[piece] = weakref.finalize(piece, self._count, -size)
        return piece

    def fetch(self, piece: _Piece) -> Any:
        content = piece.content
        packed = content if isinstance(content, Packed) else self.files.read(content)
        self._note_moved(packed.nbytes)
        return packed.value()

    def close(self) -> None:
        self.files.close()

    def _results(self, step: str, jobs: list[Job]) -> Iterator[Any]:
        yield from super()._results(step, jobs)
        if step:
            release_memory()

    def _count(self, size: int) -> None:
        self.held_bytes += size

    def _note_moved(self, size: int) -> None:
        self._moved_bytes += size
        if self._moved_bytes >= _RELEASE_BYTES:
            self._moved_bytes = 0
            release_memory()
