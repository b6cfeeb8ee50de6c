"""The samples as they were when kin were found. The population may since have moved on."""

import copy
import functools
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from ckmrkit.kin.search import ancestry_vectors
from ckmrkit.population import NO_YEAR, Population
from ckmrkit.population.columns import Array, Rows
from ckmrkit.population.logs import Captures
from ckmrkit.population.table import Table

_AT_CAPTURE = ("year", "age", "sex", "stock")


def ancestry_of(pop: Population, rows: Rows, generations: int) -> Rows:
    return ancestry_vectors(pop._table["father"], pop._table["mother"], rows, generations)


@attrs.frozen(eq=False, slots=False)
class Samples:
    source: Population
    rows: Rows  # distinct and rising, as numbered at the time
    captures: dict[str, Array]
    own_values: dict[str, Array]  # birth year, birth stock and traits, by sample
    naming: Table  # has empty columns: only the ids that the rows then had

    @classmethod
    def of(cls, pop: Population) -> Self:
        table = pop._table
        captures = {name: values.copy() for name, values in pop._captures.columns().items()}
        rows = np.sort(captures["row"])
        rows = rows[_starts_run(rows)]
        own = {name: table[name][rows] for name in ("birth_year", "birth_stock", *table.traits)}
        naming = Table(table.stocks)
        for name in ("n", "listed_ids", "next_id", "numbering"):
            setattr(naming, name, getattr(table, name))
        return cls(pop, rows, captures, own, naming)

    def subset(self, kept: Array) -> Self:
        caught = kept[np.searchsorted(self.rows, self.captures["row"])]
        return attrs.evolve(
            self,
            rows=self.rows[kept],
            captures={name: values[caught] for name, values in self.captures.items()},
            own_values={name: values[kept] for name, values in self.own_values.items()},
        )

    @functools.cached_property
    def ids(self) -> Any:
        return self.naming.ids(self.rows)

    def covariates(self, members: Array | slice) -> dict[str, Any]:
        """Columns for these samples, as at their first capture."""
        order = self._capture_order()
        first = order[_starts_run(self.captures["row"][order])]
        stored = {name: self.captures[name][first] for name in _AT_CAPTURE} | self.own_values
        names = dict.fromkeys(["sex", "birth_year", "birth_stock", *_AT_CAPTURE, *stored])
        return {name: self._decode(name, stored[name][members]) for name in names}

    def recaptures(self) -> pd.DataFrame:
        """Each two captures of one animal, the earlier first."""
        order = self._capture_order()
        numbered = pd.DataFrame({"row": self.captures["row"][order], "at": range(len(order))})
        twice = numbered.merge(numbered, on="row", suffixes=("_1", "_2"))
        twice = twice[twice["at_1"] < twice["at_2"]].sort_values(["at_1", "at_2"])
        columns = {"id": self.naming.ids(twice["row"].to_numpy())}
        for name in _AT_CAPTURE:
            for suffix in ("_1", "_2"):
                stored = self.captures[name][order[twice["at" + suffix].to_numpy()]]
                columns[name + suffix] = self._decode(name, stored)
        return pd.DataFrame(columns)

    def population(self) -> Population:
        """The source if it has just these captures, and otherwise a copy of it that does."""
        if len(self.source._captures.columns()["row"]) == len(self.captures["row"]):
            return self.source
        return self._own_population

    @functools.cached_property
    def _own_population(self) -> Population:
        pop = copy.deepcopy(self.source)
        if (genotypes := pop.genotypes) is not None:
            kept = genotypes[genotypes["id"].isin(self.ids)].reset_index(drop=True)
            pop._genotypes, pop._loci = kept, None
        rows = pop._table.rows_of(self.naming.ids(self.captures["row"]))
        pop._captures = Captures()
        pop._captures.add(self.captures | {"row": rows})
        return pop

    def _capture_order(self) -> Array:
        """By animal and then by year, with unknown years last."""
        year = self.captures["year"]
        return np.lexsort((year, year == NO_YEAR, self.captures["row"]))

    def _decode(self, name: str, stored: Array) -> Any:
        column = self.source._table.columns["birth_year" if name == "year" else name]
        return self.naming.ids_or_na(stored) if column.kind == "animal" else column.decode(stored)


def _starts_run(values: Array) -> Array:
    starts = np.ones(len(values), bool)
    starts[1:] = values[1:] != values[:-1]
    return starts
