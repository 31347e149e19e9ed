"""Cells as spans of one buffer, to compare and convert millions without making a str of each."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.files.text.formulas import unguarded

PADDING = b"\n" * 8
"""The end of every buffer, so that eight bytes can be loaded from the start of any cell."""

# Working a chunk at a time keeps the temporary arrays in the cache.
_CHUNK = 2**15
# Cells are packed into arrays as wide as the longest cell, up to this many bytes.
_LONGEST_PACKED = 64
# Packing has a fixed cost, so up to this many cells are decoded one by one.
_MOST_DECODED_SINGLY = 1000
_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)


@dataclass(frozen=True, eq=False)
class Cells:
    """A sequence of cells, each of them `data[start:stop]` in UTF-8."""

    data: bytes
    starts: Ints
    stops: Ints

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice | Ints | Mask) -> "Cells":
        return replace(self, starts=self.starts[which], stops=self.stops[which])

    @property
    def filled(self) -> Mask:
        return self.stops > self.starts

    def byte(self, offset: int) -> NDArray[np.uint8]:
        """Return each cell's byte at `offset` from its start. Offset −1 shows an opening quote."""
        return np.frombuffer(self.data, np.uint8)[self.starts + offset]

    def texts(self) -> list[str]:
        if len(self) > _MOST_DECODED_SINGLY and (words := self._words()):
            texts = self._joined(words).decode().split("\0")[:-1]
        else:
            spans = zip(self.starts.tolist(), self.stops.tolist(), strict=True)
            texts = [self.data[start:stop].decode() for start, stop in spans]
        for index in np.flatnonzero(self.byte(-1) == ord('"')).tolist():
            texts[index] = texts[index].replace('""', '"')
        for index in np.flatnonzero(self.byte(0) == ord("'")).tolist():
            texts[index] = unguarded(texts[index])
        return texts

    def matches(self, text: str) -> Mask:
        """Return a mask of the cells that equal `text`."""
        wanted = text.encode()
        found = np.flatnonzero(self.stops - self.starts == len(wanted))
        for offset, byte in enumerate(wanted):
            found = found[self[found].byte(offset) == byte]
            if not len(found):
                break
        mask = np.zeros(len(self), bool)
        mask[found] = True
        return mask

    def distinct(self) -> tuple["Cells", Ints]:
        """Return the distinct cells in order of appearance, and each cell's index among them."""
        if words := self._words():
            firsts = _first_equal(words)
        else:
            seen: dict[str, int] = {}
            firsts = np.array([seen.setdefault(t, k) for k, t in enumerate(self.texts())], np.intp)
        is_first = firsts == np.arange(len(self))
        return self[is_first], (np.cumsum(is_first) - 1)[firsts]

    def plain_numbers(self, decimal: str) -> Floats | None:
        """Return the values if all cells are plain numbers with this decimal mark, or else None."""
        values = np.empty(len(self))
        for start in range(0, len(self), _CHUNK):
            chunk = self[start : start + _CHUNK]
            if not (words := chunk._words()):
                return None
            listed = chunk._joined(words)[:-1]
            if not listed or listed.translate(None, b"\0eE+-0123456789" + decimal.encode()):
                return None
            # pydantic's JSON parser is five times as fast as float(), and rounds just as well.
            try:
                array = b"[%b]" % listed.translate(bytes.maketrans(b",\0", b".,"))
                values[start : start + _CHUNK] = np.fromiter(from_json(array), float, len(chunk))
            except (ValueError, OverflowError):
                return None
        return values

    def _joined(self, words: list[NDArray[np.uint64]]) -> bytes:
        """Return the cells' bytes, with a zero after each cell."""
        padded = np.column_stack([*words, np.zeros_like(words[0])]).astype("<u8", copy=False)
        lengths = (self.stops - self.starts).astype(np.uint8)
        wanted = np.arange(8 * padded.shape[1], dtype=np.uint8) <= lengths[:, None]
        return padded.view(np.uint8)[wanted].tobytes()

    def _words(self) -> list[NDArray[np.uint64]] | None:
        """Return the cells as 64-bit words, padded with zeros, or None if a cell is too long."""
        lengths = self.stops - self.starts
        if (longest := int(lengths.max(initial=1))) > _LONGEST_PACKED:
            return None
        # Overlapping words: at[k] is the eight bytes from byte k on.
        at: NDArray[np.uint64] = np.ndarray(len(self.data) - 7, "<u8", self.data, strides=(1,))
        words = [np.empty(len(self), np.uint64) for _ in range(0, longest, 8)]
        for start in range(0, len(self), _CHUNK):
            part = slice(start, start + _CHUNK)
            for count, word in enumerate(words):
                loaded = at[np.minimum(self.starts[part] + 8 * count, self.stops[part])]
                word[part] = loaded & _LOW_BYTES.take(lengths[part] - 8 * count, mode="clip")
        return words


def _first_equal(words: list[NDArray[np.uint64]]) -> Ints:
    """Return, for each cell, the index of the first cell that is equal to it.

    Each cell is compared with the first cell in its slot of a hash table. The cells that differ are
    hashed again with new keys. This takes linear time, and half as long as sorting would.
    """
    firsts = np.arange(len(words[0]))
    pending = firsts.copy()
    rng = np.random.default_rng(0)
    while len(pending):
        keys = np.zeros(len(pending), np.uint64)
        for word in words:
            keys ^= word
            keys ^= keys >> np.uint64(32)
            keys *= rng.integers(2**64, dtype=np.uint64) | np.uint64(1)
        bits = max(1, len(pending).bit_length() - 1)
        slots = (keys >> np.uint64(64 - bits)).view(np.int64)
        table = np.full(2**bits, len(pending))
        np.minimum.at(table, slots, np.arange(len(pending)))
        slot_firsts = table[slots]
        firsts[pending] = pending[slot_firsts]
        differs = np.logical_or.reduce([word[slot_firsts] != word for word in words])
        pending = pending[differs]
        words = [word[differs] for word in words]
    return firsts
