"""Pull the whole numbers out of a stream of lines, a block at a time, with NumPy."""

import codecs
import re
from collections.abc import Iterator
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import ckmrkit as ck

Array: TypeAlias = NDArray[Any]

BLOCK = 1 << 20
MAX_LINE = 200_000_000
MAX_DIGITS = 7
MAX_YEAR, MAX_DEMES = 1 << 20, 1 << 10

# spip prints this with no line end, which hides the start of the next line.
_GLUED = re.compile(rb"DRAT!! par\[\d+\] <= 0\.0 in DirichletRV")
_INDENT = re.compile(rb"(?m)^[ \t]+")
# A number's mark is what stands before it: an id's M, F or _; a space for any separator; or "." if
# it is not a plain count (it follows a sign or a point, or is too long).
_MARKS = np.full(256, ord(" "), np.uint8)
_MARKS[list(b"MF_.-")] = list(b"MF_..")


def _words(data: Array, places: Array) -> Array:
    """The eight bytes from each place, as one number with the first byte lowest."""
    return np.ndarray(len(data) - 7, "<u8", data, 0, (1,))[places]


def _parse(words: Array) -> tuple[Array, Array]:
    """Split words, each a mark and then digits, into marks and values, with no loop over digits."""
    marks = _MARKS.take(words.view(np.uint8)[::8])
    words ^= 0x3030303030303030  # a digit is now its value, and any other ASCII is over 9
    words >>= 8
    others = (words + 0x7676767676767676 | 1 << 63) & 0x8080808080808080
    words <<= 72 - np.bitwise_count(others ^ (others - 1))  # drop what follows the digits
    for width, mask in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
        words *= 10**width << 8 * width | 1  # add neighbours, the first times 10, 100, 10000
        words >>= 8 * width
        words &= mask
    return marks, words.view(np.int64)


class Lines:
    """A block of whole lines, with every run of digits in it read as a number."""

    def __init__(self, text: bytes, source: str, before: int) -> None:
        self.text, self.source, self.before = text, source, before
        data = np.frombuffer(b"".join([b"\n", text, bytes(16)]), np.uint8)
        self.starts = np.flatnonzero(data == ord("\n"))  # in the text, and one past its end
        self._heads = _words(data, self.starts[:-1] + 1)
        is_digit = data - np.uint8(ord("0")) < 10
        places = np.flatnonzero(is_digit[1:] > is_digit[:-1])
        self._marks, self._values = _parse(_words(data, places))
        longest = np.flatnonzero(self._values >= 10 ** (MAX_DIGITS - 1))
        self._marks[longest[is_digit[places[longest] + MAX_DIGITS + 1]]] = ord(".")
        self.first = np.searchsorted(places, self.starts)
        self.counts = np.diff(self.first)

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, line: int) -> bytes:
        return self.text[self.starts[line] : self.starts[line + 1] - 1]

    @property
    def is_indented(self) -> bool:
        letters = self._heads.view(np.uint8)[::8]
        return bool(((letters == ord(" ")) | (letters == ord("\t"))).any())

    def starting(self, *tags: bytes) -> Array:
        """The lines that begin as one of these tags does, in its first eight letters."""
        heads = (int.from_bytes(tag[:8], "little") for tag in tags)
        return np.flatnonzero(np.any([self._heads == head for head in heads], axis=0))

    def error(self, line: int, problem: str = "is not as spip writes it") -> ck.InputError:
        shown = self[line][:80].decode("ascii", errors="replace")
        return ck.InputError(f"{self.source}, line {self.before + line + 1}: {shown!r} {problem}")

    def require(self, sound: Array, lines: Array) -> None:
        """Refuse the first of these lines that is not sound."""
        if not sound.all():
            raise self.error(int(lines[np.argmin(sound.reshape(len(lines), -1).all(axis=1))]))

    def numbers(self, places: Array, lines: Array, marks: bytes = b" ") -> Array:
        """The numbers at these places among the block's, each of which must follow such a mark."""
        seen = self._marks.take(places)
        self.require((seen == marks[0]) | (seen == marks[-1]), lines)
        return self._values.take(places)

    def fields(self, lines: Array, form: str, first: Array | None = None) -> list[Array]:
        """A column for each letter of the form: n for a number, i for an id, which gives its key.

        They are all the numbers of each line, unless the place of the `first` is given.
        """
        width, columns = len(form) + 2 * form.count("i"), []
        if first is None:
            self.require(self.counts[lines] == width, lines)
        at = self.first[lines] if first is None else first
        self.require(at + width <= self.first[lines + 1], lines)
        for letter in form:
            if letter == "n":
                columns.append(self.numbers(at, lines))
                at = at + 1
                continue
            year, male = self.numbers(at, lines, b"FM"), self._marks.take(at) == ord("M")
            deme, serial = self.numbers(at + 1, lines, b"_"), self.numbers(at + 2, lines, b"_")
            self.require((year < MAX_YEAR) & (deme < MAX_DEMES), lines)
            columns.append(key(year, deme, male, serial))
            at = at + 3
        return columns


def key(year: Any, deme: Any, male: Any, serial: Any) -> Any:
    """An id as one number, which sorts by birth."""
    return (year << 11 | deme << 1 | male) << 32 | serial


def born(keys: Array) -> Array:
    return keys >> 43


def birth_deme(keys: Array) -> Array:
    return keys >> 33 & MAX_DEMES - 1


def is_male(keys: Array) -> Array:
    return keys >> 32 & 1


def blocks(stream: IO[bytes], source: str) -> Iterator[Lines]:
    """The stream as blocks of lines, whatever its line ends, in ASCII, UTF-8 or UTF-16."""
    before = 0
    for text in _whole_lines(stream, source):
        if b"\r" in text:
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not text.isascii():
            text = text.decode("ascii", errors="replace").encode("ascii", errors="replace")
        if b"!" in text:
            text = _GLUED.sub(b"", text)
        lines = Lines(text, source, before)
        if lines.is_indented:
            lines = Lines(_INDENT.sub(b"", text), source, before)
        yield lines
        before += len(lines)


def _whole_lines(stream: IO[bytes], source: str) -> Iterator[bytes]:
    chunk, waiting = stream.read(BLOCK), bytearray()
    # PowerShell's > writes UTF-16.
    wide = b"\0" in chunk[:6]
    for mark in (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        chunk = chunk.removeprefix(mark)
    while chunk:
        chunk = chunk.replace(b"\0", b"") if wide else chunk
        if cut := chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r") + 1:
            yield b"".join([waiting, chunk[:cut]])
            waiting.clear()
        waiting += chunk[cut:]
        if len(waiting) > MAX_LINE:
            raise ck.InputError(
                f"{source} has a line of over {MAX_LINE:,} bytes, which spip's has not"
            )
        chunk = stream.read(BLOCK)
    if waiting:
        yield bytes(waiting) + b"\n"
