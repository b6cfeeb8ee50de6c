"""Read the values of spip's options strictly: one deme's options, checked as they are asked for."""

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import ckmrkit as ck
from ckmrkit_spip.commands import Option, tokens

MAX_AGE, MAX_YEARS = 1000, 100_000


class Kind(NamedTuple):
    words: str
    low: float = 0
    high: float = 1e18
    whole: bool = False


CHANCE = Kind("a probability from 0 to 1", high=1)
WEIGHT = Kind("a number, 0 or more")
ANY = Kind("a number", low=-1e18)
POSITIVE = Kind("a number above 0", low=1e-100)
RATIO = Kind("a number above 0 and at most 1", 1e-100, 1)
COUNT = Kind("a whole number, 0 or more, written in full", whole=True)
SOME = Kind("a whole number, 1 or more, written in full", low=1, high=2**31 - 1, whole=True)

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WHOLE = re.compile(r"\+?[0-9]+(\.0*)?")
_SPAN = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")


def number(option: Option, word: str, kind: Kind) -> float:
    readable = len(word) < 100 and (_WHOLE if kind.whole else _NUMBER).fullmatch(word)
    if not readable or not kind.low <= float(word) <= kind.high:
        raise option.error(f"has {word[:40]!r} where it needs {kind.words}")
    return float(word)


def numbers(option: Option, kind: Kind, n: int, what: str = "", *, after: int = 0) -> list[float]:
    """Exactly n numbers, after some other values."""
    if len(option.values) != after + n:
        wanted = f"{after + n} value{'s' * (after + n != 1)}{what and f' ({what})'}"
        raise option.error(f"takes {wanted}, and has {len(option.values)}")
    return [number(option, word, kind) for word in option.values[after:]]


def span(option: Option, word: str, allowed: range, what: str) -> list[int]:
    """The values of a range such as 3,5-9,12, less those that are not allowed."""
    if word.lower() == "all":
        return list(allowed)
    found: set[int] = set()
    dropped = False
    for part in word.split(","):
        match = _SPAN.fullmatch(part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if first > last:
            raise option.error(f"has {word[:40]!r} where it needs {what}, such as 3,5-9,12 or all")
        found.update(range(max(first, allowed.start), min(last + 1, allowed.stop)))
        dropped |= last >= allowed.stop or (first < allowed.start and what != "ages")
    if dropped:
        problem = f"names {what} outside {allowed.start} to {allowed.stop - 1}, which are dropped"
        warn(option, problem)
    return sorted(found)


def warn(option: Option, problem: str) -> None:
    warnings.warn(str(option.error(problem)), ck.CkmrWarning, stacklevel=2)


class Deme:
    """One deme's options, in the order given."""

    def __init__(self, options: Sequence[Option], label: str) -> None:
        self.options, self.label = options, label
        self.named: dict[str, Option] = {}
        for option in options:
            if option.name in self.named and "-mig-" not in option.name:
                raise option.error(f"was already given at {self.named[option.name].place}")
            self.named[option.name] = option
        self.max_age = self._limited("max-age", MAX_AGE)
        self.years = range(self.max_age, self.max_age + self._limited("number-of-years", MAX_YEARS))
        self.one("alloc-extra", COUNT, 0)
        self.switch("year-var-switch")

    def _limited(self, name: str, most: int) -> int:
        return int(self.one(name, Kind(f"a whole number from 1 to {most}", 1, most, whole=True)))

    def __contains__(self, name: str) -> bool:
        return name in self.named

    def __getitem__(self, name: str) -> Option:
        if name not in self.named:
            raise ck.InputError(f"{self.label}: --{name} is required, and is missing")
        return self.named[name]

    def one(self, name: str, kind: Kind, default: float | None = None) -> float:
        if default is not None and name not in self:
            return default
        return numbers(self[name], kind, 1)[0]

    def by_age(self, name: str, kind: Kind) -> list[float]:
        """The values for ages 1 to max-age."""
        return numbers(self[name], kind, self.max_age, "one for each age from 1")

    def switch(self, name: str) -> bool:
        if name in self:
            numbers(self[name], ANY, 0)
        return name in self

    def refuse_both(self, first: str, second: str) -> None:
        if first in self and second in self:
            raise self[second].error(f"cannot be given with --{first} ({self[first].place})")

    def loci(self) -> list[list[float]] | None:
        """Each locus's allele frequencies."""
        if "locus-file" not in self:
            return None
        option = self["locus-file"]
        if (path := option.file()) is None:
            warn(
                option, f"names {option.values[0]}, which does not exist, so there are no genotypes"
            )
            return None
        words = tokens(path)

        def take(kind: Kind) -> float:
            word, place = next(words, (None, ""))
            if word is None:
                raise option.error(f"names {path.name}, which ends before all its loci are given")
            return number(option._replace(place=place), word, kind)

        loci = [[take(WEIGHT) for _ in range(int(take(SOME)))] for _ in range(int(take(SOME)))]
        if extra := next(words, None):
            raise option._replace(place=extra[1]).error(f"has more than its {len(loci)} loci")
        if not all(map(sum, loci)):
            raise option.error(f"names {path.name}, in which a locus has only zeros")
        return loci
