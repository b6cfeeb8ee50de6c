"""Mate, backward: which of the known were born here, and to whom."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ckmrkit_backward.draws import Array, rank_in_group, ratio, spread
from ckmrkit_backward.events import Event
from ckmrkit_backward.families import Counted, Listed, litters_of
from ckmrkit_backward.known import Known


class Pool(NamedTuple):
    """The possible mothers, or fathers, of one stock's young. Arrays are by cell."""

    alive: Array
    breeding: Array  # the chance of taking part
    families: Counted | Listed
    vigour: Array  # the factor on a family's mean, by cell and level

    @property
    def output(self) -> Array:
        return np.asarray(self.breeding * self.families.mean)


def newborns(known: Known, event: Event) -> tuple[Array, Array]:
    """Remove the known who were born at this event, and return their rows and stocks."""
    male = event.stage.male_fraction[event.place][:, None]
    births = (event.stage.births[event.place][:, None] * np.hstack([1 - male, male])).ravel()
    # Others aged 0 are founders, or come from an earlier Mate step of the year.
    new = ratio(births, births + event.by_cell("alive")[: event.width])
    born = known.cells < event.width
    born[born] = known.rng.random(np.count_nonzero(born)) < new[known.cells[born]]
    rows, cells = known.unbear(born, event.year)
    return rows, cells // 2


def give_parents(known: Known, event: Event, young: Array, stock: int) -> None:
    """Draw the mothers and fathers of these young, all born in one stock."""
    alive, cells = event.by_cell("alive"), np.arange(len(event.by_cell("alive")))
    resident, male = cells % event.width // 2 == stock, cells % 2 == 1
    breeding, success = event.by_cell("breeding") * resident, event.step.success

    pool = Pool(alive, breeding * ~male, litters_of(event), np.ones(known.vigour.tilt.shape))
    mothers = _draw(known, pool, len(young))
    by_litter = np.argsort(mothers, kind="stable")
    young, mothers = young[by_litter], mothers[by_litter]

    present = breeding * male + event.by_cell("visiting")[:, stock]
    weights, births = event.rate(success.weight), event.stage.births[event.place, stock]
    sired = weights * births / (alive * present * weights).sum()
    families = Counted(sired, success.dispersion - 1)
    vigour = np.where(resident[:, None] & bool(success.lifelong_cv), known.vigour.factors, 1)
    matings = _matings(mothers, event.stage.same_father, known.rng)
    n_matings = matings.max() + 1
    fathers = _draw(known, Pool(alive, present, families, vigour), n_matings)[matings]
    if success.lifelong_cv:
        unchosen = families.chance_of_none(vigour, n_matings / births)
        known.vigour.set_tilt(known.vigour.tilt * (1 - present[:, None] * (1 - unchosen) + 1e-12))

    known["mother"][young], known["father"][young] = mothers, fathers
    for parents in (mothers, fathers):
        np.minimum.at(known["depth"], parents, known["depth"][young] + 1)


def _matings(mothers: Array, same_father: float, rng: Generator) -> Array:
    """For young in order of their mothers, the number of the draw that gives each its father.

    Any subset of a litter follows the fidelity urn, as the whole litter does.
    """
    places, earlier = np.arange(len(mothers)), rank_in_group(mothers)
    again = earlier * same_father
    fresh = rng.random(len(mothers)) >= ratio(again, again + 1 - same_father)
    source = np.where(fresh, places, places - 1 - rng.integers(np.maximum(earlier, 1)))
    while not fresh[source].all():
        source = source[source]
    return np.asarray((np.cumsum(fresh) - 1)[source])


def _draw(known: Known, pool: Pool, n: int) -> Array:
    """The parents of `n` young taken at random from the season's, in random order.

    A random share of the season's young, somewhat over `n`, is given tickets. Only parents with a
    ticket need be made, and `n` tickets drawn from those are `n` young drawn from all.
    """
    rng, total = known.rng, pool.alive @ pool.output
    share = min((1.5 * n + 30) / total, pool.families.max_share)
    breeders = np.flatnonzero(rng.random(len(known.cells)) < pool.breeding[known.cells])
    cells = known.cells[breeders]
    vigour = pool.vigour[cells, known["level"][known.rows[breeders]]]
    own = pool.families.draw(cells, vigour, share, rng, size_biased=False)

    strangers = known.strangers(pool.alive)[:, None] * known.vigour.of_strangers
    batches = [_ticketed(pool, strangers, share, rng)]
    while (short := n - own.sum() - sum(batch[2].sum() for batch in batches)) > 0:
        # Chance left too few young for those known to exist, so there were more breeders.
        more = pool.alive * short * 2 ** (len(batches) - 1) / (share * total)
        batches.append(_ticketed(pool, np.outer(more, known.vigour.at_birth), share, rng))
    cells, levels, tickets = (np.concatenate(parts) for parts in zip(*batches, strict=True))

    ends = np.cumsum(np.concatenate([own, tickets]))
    holders = np.searchsorted(ends, rng.choice(ends[-1], n, replace=False), side="right")
    rows = np.concatenate([known.rows[breeders], np.zeros(len(tickets), int)])
    met = np.flatnonzero(np.bincount(holders, minlength=len(rows))[len(own) :])
    rows[len(own) + met] = known.meet(cells[met], levels[met])
    return np.asarray(rows[holders])


def _ticketed(pool: Pool, strangers: Array, share: float, rng: Generator) -> tuple[Array, ...]:
    """Those of the strangers, by cell and level, who hold tickets: cells, levels and tickets."""
    expected = share * strangers * pool.output[:, None] * pool.vigour
    cells, levels = np.divmod(spread(rng.poisson(expected.ravel())), expected.shape[1])
    tickets = pool.families.draw(cells, pool.vigour[cells, levels], share, rng, size_biased=True)
    # Each was found through a ticket, so one with k tickets was found k times too often.
    kept = rng.random(len(cells)) * tickets < 1
    return cells[kept], levels[kept], tickets[kept]
