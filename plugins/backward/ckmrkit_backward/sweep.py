"""The two passes through the events: back to find the ancestors, and on to finish their lives."""

from typing import NamedTuple

import numpy as np

import ckmrkit as ck
from ckmrkit_backward import parents, samples
from ckmrkit_backward.draws import Array, choose
from ckmrkit_backward.events import Event
from ckmrkit_backward.known import Known


class Past(NamedTuple):
    captures: list[samples.Caught]  # in the order made
    unknown: dict[int, Array]  # `Known.unknown` just after each event that kills or changes


class Fates(NamedTuple):
    """By row: the cell at death or at the end, and the number of the fatal event, or -1."""

    cell: Array
    death: Array


def go_back(known: Known, events: list[Event], generations: int, start: int) -> Past:
    """Meet the samples and their ancestors, and follow each to its birth.

    `start` is the year for which the founders' ages are given.
    """
    past, forgotten, vigour = Past([], {}), False, known.vigour
    for number, event in reversed(list(enumerate(events))):
        known.now, kind, width = number, type(event.step), event.width
        if kind is ck.Capture:
            past.captures.insert(0, samples.capture(known, event))
        elif kind is ck.Forget:
            forgotten = True
        elif kind is ck.Birthdays:
            known.cells -= width
            vigour.tilt[:-width] = vigour.tilt[width:]
        elif kind is ck.Mort:
            survival = event.by_cell("survival")
            past.unknown[number] = unknown = known.unknown(event.by_cell("alive") * survival)
            vigour.set_tilt(1 - survival[:, None] + survival[:, None] * unknown)
        elif kind is ck.Mate:
            young, stocks = parents.newborns(known, event)
            wanted = (known["depth"][young] < generations) & (not forgotten)
            for stock in np.unique(stocks[wanted]):
                parents.give_parents(known, event, young[wanted & (stocks == stock)], stock)
        else:
            changes = event.changes()
            flows = event.by_cell("alive").reshape(-1, width, 1) * changes
            past.unknown[number] = unknown = known.unknown(flows.sum(axis=1).ravel())
            by_age = unknown.reshape(len(changes), width, -1)
            vigour.set_tilt((changes @ by_age).reshape(unknown.shape))
            sources = flows.transpose(0, 2, 1).reshape(-1, width)
            known.cells += choose(sources, known.cells, known.rng) - known.cells % width
    known.now = -1
    if events:
        known.unbear(np.ones(len(known.rows), bool), start - known.cells // events[0].width)
    return past


def go_on(known: Known, events: list[Event], past: Past) -> Fates:
    """Follow each animal from where it was met, which is its last capture or young, to its death.

    It was a stranger all that time, so it goes only where strangers are left.
    """
    rng, fates = known.rng, Fates(known["met_cell"].astype(int), np.full(known.n, -1))
    for caught in past.captures:
        killed = caught.row[caught.lethal]
        fates.death[killed] = known["met"][killed]
    # Rows were given out on the way back, so each event's are a run, the earliest event's last.
    ends = np.searchsorted(-known["met"], -np.arange(len(events) + 1), side="right")
    rows = np.zeros(0, int)
    for number, event in enumerate(events):
        kind, cells, width = type(event.step), fates.cell[rows], event.width
        levels = known["level"][rows]
        if kind is ck.Birthdays:
            fates.cell[rows] += width * (cells + width < len(known.vigour.tilt))
        elif kind is ck.Mort:
            survival = event.by_cell("survival")[cells]
            living = survival * past.unknown[number][cells, levels]
            died = rng.random(len(rows)) * (1 - survival + living) >= living
            fates.death[rows[died]], rows = number, rows[~died]
        elif kind in (ck.Move, ck.SexSwitch) and len(rows):
            changes = event.changes()
            unknown = past.unknown[number].T.reshape(-1, len(changes), 1, width)
            weights = (changes * unknown).reshape(-1, width)  # a row for each level and cell
            drawn = choose(weights, levels * len(known.vigour.tilt) + cells, rng)
            fates.cell[rows] += drawn - cells % width
        met = np.arange(ends[number + 1], ends[number])
        rows = np.concatenate([rows, met[fates.death[met] < 0]])
    return fates
