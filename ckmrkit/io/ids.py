"""Finding rows by their text ids."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ckmrkit.native import ffi, lib, pointer

Rows = NDArray[np.int32]


class IdIndex:
    """A hash index in C, several times faster than Arrow's own on millions of ids.

    Attributes:
        ids: The ids as one array.
        first: For each row, the first row that has the same id.
    """

    def __init__(self, ids: pa.ChunkedArray) -> None:
        self.ids = ids.cast(pa.large_string()).combine_chunks()
        self._keys = _Texts(self.ids)
        self._slots = np.zeros(len(ids) * 3 // 2 + 8, np.uint64)
        self.first: Rows = np.empty(len(ids), np.int32)
        _check(lib.ck_ids_index(*self._table(), pointer(self.first)))

    def _table(self) -> tuple[Any, Any, int]:
        return self._keys.struct, pointer(self._slots), len(self._slots)

    def find(self, wanted: pa.ChunkedArray) -> Rows:
        """The first row of each id, or -1."""
        rows, start = np.empty(len(wanted), np.int32), 0
        for chunk in wanted.chunks:
            texts = _Texts(chunk)
            _check(lib.ck_ids_find(*self._table(), texts.struct, pointer(rows[start:])))
            start += len(chunk)
        return rows


class _Texts:
    """An array of text as C sees it. This object keeps the memory alive."""

    def __init__(self, texts: pa.Array) -> None:
        texts = texts.cast(pa.large_string())
        if np.frombuffer(texts.buffers()[2] or b"", np.uint8).max(initial=0) > 127:
            # Systems store an accented letter as one character or as two. It is the same id.
            texts = pc.utf8_normalize(texts, "NFD")
        _, offsets, content = texts.buffers()
        self._offsets = np.frombuffer(
            offsets or bytes(8), np.int64, len(texts) + 1, 8 * texts.offset
        )
        self._bytes = np.frombuffer(content or b"\0", np.uint8)
        fields = [pointer(self._offsets), pointer(self._bytes), len(texts), len(self._bytes)]
        self.struct = ffi.new("ck_texts *", fields)


def _check(status: int) -> None:
    if status:
        raise IndexError("the ids given to ckmrkit's C code are malformed")
