"""What must hold in any population."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ckmrkit.population.columns import NO_YEAR, Array
from ckmrkit.population.population import Population


def faults(pop: Population) -> Iterator[str]:
    """A phrase for each rule that is broken, naming one animal that breaks it."""
    table, captures = pop._table, pop._captures.columns()
    born, died = table["birth_year"], table["death_year"]
    rows, caught, when = np.arange(len(table)), captures["row"], captures["year"]

    def later(first: Array, second: Array) -> Array:
        return (first != NO_YEAR) & (second != NO_YEAR) & (first > second)  # type: ignore[no-any-return]

    def parent(name: str, years: Array) -> Array:
        return np.where(table[name] >= 0, years[table[name]], NO_YEAR)

    rules = {
        "has a repeated id": rows[pd.Index(table.view("id")).duplicated()],
        "died before it was born": rows[later(born, died)],
        "was born before its father": rows[later(parent("father", born), born)],
        "was born before its mother": rows[later(parent("mother", born), born)],
        "was born after its mother died": rows[later(born, parent("mother", died))],
        "was captured before it was born": caught[later(born[caught], when)],
        "was captured after it died": caught[later(when, died[caught])],
        "outlived a lethal capture": caught[captures["lethal"] & (died[caught] != when)],
    }
    for rule, breakers in rules.items():
        if len(breakers):
            yield f"animal {table.ids(breakers[:1])[0]} {rule}"
