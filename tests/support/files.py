"""Helpers for the tests of reading and writing."""

from pathlib import Path

import pandas as pd

DATA = Path(__file__).parents[1] / "io" / "data"


def saved(folder, content, name="file.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def rows(frame, *names):
    """The rows as tuples, with None for NA."""
    return [
        tuple(None if pd.isna(value) else value for value in row)
        for row in frame[list(names or frame.columns)].itertuples(index=False)
    ]


def parents(pop):
    return {name: tuple(rest) for name, *rest in rows(pop.indiv, "id", "father", "mother")}
