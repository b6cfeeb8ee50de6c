"""Split a command file, or CKMRpop's options, into each deme's options and their values."""

import codecs
import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import ckmrkit as ck

MAX_BYTES = 10_000_000
MAX_FILES = 100

SHORT = {
    "-A": "max-age",
    "-T": "number-of-years",
    "-s": "survival-probs",
    "-f": "fem-asrf",
    "-m": "male-asrp",
}
_FOR_EACH_SEX = """{}-surv-probs {}-prob-repro {}-rep-disp-par {}-postrep-die {}-prob-mig-out
    {}-prob-mig-in gtyp-ppn-{}-pre gtyp-ppn-{}-post gtyp-ppn-{}-dur"""
_OTHERS = """command-file new-pop num-pops repro-inhib offsp-dsn male-sticky-rep-var mate-fidelity
    sex-ratio year-var-switch spawn-grp-size spawn-grp-cnt sneaky-males initial-males
    initial-females random-cohort-size fixed-cohort-size cohort-size discard-all gtyps-for-all
    lethal-sampling locus-file alloc-extra"""
NAMES = [
    *SHORT.values(),
    *_OTHERS.split(),
    *(name.format(sex) for name in _FOR_EACH_SEX.split() for sex in ("fem", "male")),
]

# R and word processors turn hyphens into other dashes.
_DASHES = dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")
_TOKEN = re.compile(r"&[^&]*&?|\S+")
_OPTION = re.compile(r"--|-[A-Za-z]")


class Option(NamedTuple):
    name: str
    values: list[str]
    place: str
    folder: Path

    def error(self, problem: str) -> ck.InputError:
        return ck.InputError(f"{self.place}: --{self.name} {problem}")

    def file(self) -> Path | None:
        """The file that the option names: beside the command file, or else as spip finds it."""
        if len(self.values) != 1:
            raise self.error(f"takes one file name, and has {len(self.values)} values")
        for path in (self.folder / self.values[0], Path(self.values[0])):
            try:
                if path.is_file():
                    return path
            except (OSError, ValueError):
                continue
        return None


def read_text(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise ck.InputError(f"{path} is over {MAX_BYTES:,} bytes, too large to be spip's input")
    raw = path.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Only comments and file names can hold anything but ASCII.
    return raw.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def tokens(path: Path) -> Iterator[tuple[str, str]]:
    """Each word outside the comments, with its file and line."""
    text, line, seen = re.sub(r"\r\n?", "\n", read_text(path)), 1, 0
    for match in _TOKEN.finditer(text):
        line, seen = line + text.count("\n", seen, match.start()), match.start()
        word, place = match.group(), f"{path.name}, line {line}"
        if not word.startswith("&"):
            yield word, place
        elif len(word) < 2 or not word.endswith("&"):
            raise ck.InputError(f"{place}: this comment is never closed; end it with another &")


def _known(word: str, place: str) -> str:
    name = SHORT.get(word, word.removeprefix("--"))
    if name not in NAMES:
        (nearest,) = difflib.get_close_matches(name, NAMES, n=1, cutoff=0)
        raise ck.InputError(
            f"{place}: {word} is not one of spip's options. Did you mean --{nearest}?"
        )
    return name


def from_file(path: Path) -> list[list[Option]]:
    demes: list[list[Option]] = [[]]
    for option in _spliced(path, []):
        if option.name != "new-pop":
            demes[-1].append(option)
        elif option.values:
            raise option.error(f"takes no values, and has {len(option.values)}")
        else:
            demes.append([])
    return demes


def _spliced(path: Path, opened: list[Path]) -> Iterator[Option]:
    opened.append(path)
    options: list[Option] = []
    for word, place in tokens(path):
        plain = word.translate(_DASHES)
        if _OPTION.match(plain):
            options.append(Option(_known(plain, place), [], place, path.parent))
        elif options:
            options[-1].values.append(word if options[-1].name.endswith("-file") else plain)
        else:
            raise ck.InputError(
                f"{place}: {word[:40]!r} comes before any option; a comment goes between & and &"
            )
    for option in options:
        if option.name != "command-file":
            yield option
        elif (inner := option.file()) is None:
            raise option.error(f"names {option.values[0]}, which does not exist")
        elif len(opened) >= MAX_FILES:
            raise option.error(f"has brought in {MAX_FILES} files; does one include itself?")
        else:
            yield from _spliced(inner, opened)


def from_mapping(options: Mapping[str, Any], place: str) -> list[Option]:
    """CKMRpop's form: names without their dashes, each with a number, a list or text."""
    found = []
    for key, value in options.items():
        word = str(key).translate(_DASHES).replace("_", "-")
        name = _known(word if word.startswith("-") else f"--{word}", place)
        if name in ("new-pop", "command-file"):
            raise ck.InputError(f"{place}: --{name} belongs in a file; give one dict for each deme")
        if value is not False:
            words = [str(value)] if name == "locus-file" else _words(value)
            found.append(Option(name, words, place, Path()))
    return found


def _words(value: Any) -> list[str]:
    if value is None or value is True:
        return []
    if isinstance(value, str):
        return value.translate(_DASHES).split()
    if isinstance(value, Sequence) or np.ndim(value):
        return [word for item in value for word in _words(item)]
    return [str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)]
