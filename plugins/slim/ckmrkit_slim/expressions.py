"""Rates and selections as Eidos expressions, over a vector of individuals `x`."""

import itertools
import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import ckmrkit as ck


class Inexpressible(Exception):
    """SLiM cannot do this. The script's writer adds the name of the step."""


def number(value: float) -> str:
    """Always with a point, since Eidos takes 1e+16 for an integer."""
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def vector(words: Iterable[object]) -> str:
    listed = list(map(str, words))
    return listed[0] if len(listed) == 1 else f"c({', '.join(listed) or 'integer(0)'})"


def integers(values: Sequence[int]) -> str:
    runs = (list(run) for _, run in itertools.groupby(enumerate(values), lambda p: p[1] - p[0]))
    return vector(run[0][1] if len(run) == 1 else f"{run[0][1]}:{run[-1][1]}" for run in runs)


def quoted(text: object) -> str:
    """One line of ASCII, in quotes: safe in a comment, and as a string if the text is ours."""
    return json.dumps(text)


def times(*factors: str) -> str:
    return " * ".join(factor for factor in factors if factor != "1.0") or "1.0"


class Expressions:
    """Writes them for one scenario.

    Attributes:
        draws: Each random series by year that they use: its name, by its law and stream.
    """

    def __init__(self, scenario: ck.Scenario) -> None:
        self.stocks, self.years = scenario.stocks, scenario.years
        self.draws: dict[tuple[str, str], str] = {}

    def indices(self, where: ck.Where | None) -> list[int]:
        """The stocks that a selection names, as SLiM numbers them."""
        named = None if where is None else where.stock
        return [k for k, stock in enumerate(self.stocks) if named is None or stock in named]

    def where(self, where: ck.Where | None) -> str:
        """T or F for each, or a single T."""
        if where is None:
            return "T"
        if where.function is not None or where.traits:
            raise Inexpressible("its selection uses a Python function or a trait")
        tests = [f'x.sex == "{where.sex}"'] if where.sex else []
        if where.age is not None:
            tests.append(
                f"isIn(ckmrAge(x), {integers([a for a in range(2**15) if a in where.age])})"
            )
        if where.min_age:
            tests.append(f"ckmrAge(x) >= {where.min_age}")
        if where.stock is not None:
            tests.append(f"isIn(stockOf(x), {integers(self.indices(where))})")
        if where.marked is not None:
            tests.append("x.tagL0" if where.marked else "!x.tagL0")
        if where.bred is not None:
            tests.append(f"x.tag {'==' if where.bred else '!='} community.tick")
        if where.visited is not None:
            tests.append(f"hasVisited(x, {self.stocks.index(where.visited)})")
        return " & ".join(f"({test})" for test in tests) if len(tests) > 1 else [*tests, "T"][0]

    def selected(self, where: ck.Where | None) -> str:
        """1 or 0 for each, or a single 1."""
        return "1.0" if (test := self.where(where)) == "T" else f"asFloat({test})"

    def rate(self, rate: ck.Rate, to: int | None = None) -> str:
        """A value for each, or one for all. `to` picks a column of a movement table."""
        if rate.function:
            return self._function(rate.function, is_headcount=False)
        tables = {y: rate.table(self.stocks, rate.last_age + 1, y) for y in self._eras(rate)}
        return _by_year({y: _table(t if to is None else t[..., to]) for y, t in tables.items()})

    def chance(self, rate: ck.Rate) -> str:
        return f"chance(x, {self.rate(rate)})" if rate.function else self.rate(rate)

    def headcount(self, rate: ck.Rate) -> str:
        """One number for all stocks together, or one for each."""
        if rate.function:
            return self._function(rate.function, is_headcount=True)
        if set(rate.by) - {"stock", "year"}:
            raise Inexpressible("a number of animals can vary only by stock and year")
        n = len(self.stocks) if "stock" in rate.by else 1
        tables = {year: rate.table(self.stocks, 1, year)[0, :n, 0] for year in self._eras(rate)}
        return _by_year({year: vector(map(number, table)) for year, table in tables.items()})

    def _eras(self, rate: ck.Rate) -> list[int]:
        """The years in which the table changes. It may start late, as its step then does."""
        first = max([self.years[0], *rate.years[:1]])
        years = [first, *(year for year in rate.years if first < year <= self.years[-1])]
        while len(years) > 1:
            try:
                rate.check(self.stocks, years[:1])
                break
            except ck.InputError:
                years.pop(0)
        return years

    def _function(self, function: Any, *, is_headcount: bool) -> str:
        kind, inner = type(function), self.headcount if is_headcount else self.rate
        if kind is ck.rates.PerCapita:
            return f"({number(function.rate)} * {self._crowding(function.counting, '1.0')})"
        if kind is ck.rates.GoodAndBadYears:
            is_bad = f"{self._draw('runif', function.stream)} < {number(function.probability)}"
            return f"(({is_bad}) ? {inner(function.bad)} else {inner(function.good)})"
        if kind is ck.rates.Lognormal:
            variance, z = np.log1p(function.cv**2), self._draw("rnorm", function.stream)
            factor = f"exp({number(np.sqrt(variance))} * {z} - {number(variance / 2)})"
        elif kind in (ck.rates.BevertonHolt, ck.rates.Ricker):
            crowding = self._crowding(function.counting, self.headcount(function.scale))
            factor = f"exp(-{crowding})" if kind is ck.rates.Ricker else f"1 / (1 + {crowding})"
            factor = f"({factor})" if is_headcount else f"byStock(x, {factor})"
        else:
            raise Inexpressible("one of its rates is a Python function")
        return f"({inner(function.rate)} * {factor})"

    def _crowding(self, counting: ck.Where | None, scale: str) -> str:
        return f"crowding({quoted(self.where(counting) + ';')}, {scale})"

    def _draw(self, law: str, stream: str) -> str:
        name = self.draws.setdefault((law, stream), f"LUCK_{len(self.draws) + 1}")
        return f"{name}[community.tick - 1]"


def _by_year(eras: dict[int, str]) -> str:
    """A balanced tree of tests, so that a value for every year does not nest deeply."""
    years = list(eras)
    if len(set(eras.values())) == 1:
        return eras[years[0]]
    early, late = years[: len(years) // 2], years[len(years) // 2 :]
    first, second = (_by_year({year: eras[year] for year in half}) for half in (early, late))
    return f"((ckmrYear() < {late[0]}) ? {first} else {second})"


def _table(table: NDArray[Any]) -> str:
    """From values by age, stock and sex, leaving out the levels that make no difference."""
    if (table == table[:1, :, :1]).all() and (table != table[0, 0, 0]).any():
        return f"byStock(x, {vector(map(number, table[0, :, 0]))})"
    by_stock = [_by_sex(table[:, k]) for k in range(table.shape[1])]
    text = by_stock[-1]
    for k in reversed(range(len(by_stock))):
        if by_stock[k] != by_stock[-1]:
            text = f"ifelse(stockOf(x) == {k}, {by_stock[k]}, {text})"
    return text


def _by_sex(table: NDArray[Any]) -> str:
    female, male = map(_by_age, table.T)
    return female if female == male else f'ifelse(x.sex == "F", {female}, {male})'


def _by_age(values: NDArray[Any]) -> str:
    n = np.flatnonzero(values != values[-1]).max(initial=-1) + 2
    return number(values[0]) if n == 1 else f"byAge(x, {vector(map(number, values[:n]))})"
