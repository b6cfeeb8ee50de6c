"""Turn spip's options into an ordinary Scenario, with demes as stocks numbered from 0."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import ckmrkit as ck
from ckmrkit_spip import commands
from ckmrkit_spip.options import (
    ANY,
    CHANCE,
    COUNT,
    POSITIVE,
    RATIO,
    SOME,
    WEIGHT,
    Deme,
    numbers,
    span,
    warn,
)

SEXES = {"F": "fem", "M": "male"}
BRED = ck.Where(bred=True)
MAX_MIGRATION_CELLS = 50_000_000


def load(source: Any) -> Callable[..., ck.Scenario] | None:
    """The scenario function of a command file or of CKMRpop's options; None for anything else."""
    if isinstance(source, Path):
        with source.open("rb") as file:
            head = file.read(65536).replace(b"\0", b"")
        if b"--" not in head and not head.lstrip().startswith((b"&", b"-")):
            return None
        label, given = source.name, commands.from_file(source)
    else:
        mappings = [source] if isinstance(source, Mapping) else source
        if not isinstance(mappings, Sequence) or not mappings:
            return None
        if not all(isinstance(mapping, Mapping) for mapping in mappings):
            return None
        label = "The options"
        given = [commands.from_mapping(m, f"Deme {k}'s options") for k, m in enumerate(mappings)]

    def scenario(**changes: Any) -> ck.Scenario:
        """Keywords replace options in every deme, as in `cohort_size="const 500"`."""
        new = commands.from_mapping(changes, "The parameters")
        gone = {option.name for option in new} | {name.replace("_", "-") for name in changes}
        return _scenario(
            [
                Deme(
                    [option for option in options if option.name not in gone] + new,
                    f"{label}, deme {k}" if len(given) > 1 else label,
                )
                for k, options in enumerate(given)
            ]
        )

    return scenario


def _scenario(demes: list[Deme]) -> ck.Scenario:
    first = demes[0]
    for deme in demes:
        if deme.one("num-pops", SOME, len(demes)) != len(demes):
            raise deme["num-pops"].error(f"does not match the {len(demes)} deme(s) described")
        for name in ("max-age", "number-of-years", "discard-all"):
            if deme.one(name, COUNT, 0) != first.one(name, COUNT, 0):
                raise (deme if name in deme else first)[name].error(
                    "must be the same in every deme"
                )
    years, discard = first.years, int(first.one("discard-all", COUNT, 0))
    burn_in = [ck.Forget(years=min(discard + first.max_age - 1, years[-1]))] if discard else []
    before, after, among = (
        list(_captures(demes, when, discard)) for when in ("pre", "post", "dur")
    )
    loci = [deme.loci() for deme in demes] if before or after or among else [None]
    counts = {
        k: {"F": _initial(deme, "initial-females"), "M": _initial(deme, "initial-males")}
        for k, deme in enumerate(demes)
    }
    return ck.Scenario(
        founders=ck.Founders(counts, loci=None if None in loci else _by_deme_if_needed(loci)),
        steps=[
            *_migration(demes),
            *before,
            ck.Mort(survival=_table(demes, _survival), max_age=first.max_age),
            *after,
            *_breeding(demes, among),
            *burn_in,
            ck.Birthdays(),
        ],
        years=years,
    )


def _initial(deme: Deme, name: str) -> list[float]:
    return [0, *deme.by_age(name, COUNT)]


def _by_deme_if_needed(values: list[Any]) -> Any:
    return values[0] if all(value == values[0] for value in values) else dict(enumerate(values))


def _short(by_age: list[float]) -> list[float]:
    """The same vector without the repeats of its last value."""
    while len(by_age) > 1 and by_age[-1] == by_age[-2]:
        by_age = by_age[:-1]
    return by_age


def _table(demes: list[Deme], by_age: Callable[[Deme, str], list[float]]) -> ck.Rate:
    """A rate by stock, sex and age, without the levels that make no difference."""
    table: Any = [{sex: _short(by_age(deme, sex)) for sex in SEXES} for deme in demes]
    by = ["stock", "sex", "age"]
    if all(len(values) == 1 for stock in table for values in stock.values()):
        table, by = [{sex: stock[sex][0] for sex in SEXES} for stock in table], by[:2]
    if all(stock["F"] == stock["M"] for stock in table):
        table, by = [stock["F"] for stock in table], [by[0], *by[2:]]
    if all(stock == table[0] for stock in table):
        return ck.Rate(table[0], by=by[1:])
    return ck.Rate(dict(enumerate(table)), by=by)


def _relative(deme: Deme, name: str, factor: float = 1) -> list[float]:
    # Nobody breeds at age 0, and repeating age 1 there lets equal weights be a constant.
    weights = [weight * factor for weight in deme.by_age(name, WEIGHT)]
    return [weights[0], *weights]


def _survival(deme: Deme, sex: str) -> list[float]:
    own = f"{SEXES[sex]}-surv-probs"
    deme.refuse_both("survival-probs", own)
    by_sex = any(f"{word}-surv-probs" in deme for word in SEXES.values())
    return [1, *deme.by_age(own if by_sex else "survival-probs", CHANCE)]


def _breeding(demes: list[Deme], captures: list[ck.Capture]) -> Iterator[ck.Step]:
    """Each deme's Mate, then the sampling and deaths of those who bred."""
    mates = [_mate(demes, k) for k in range(len(demes))]
    after: list[ck.Capture | ck.Mort] = [*captures, *_spawning_deaths(demes)]
    # In spip a male who dies from breeding at home cannot go on to visit a later deme.
    by_deme = any(
        "male-postrep-die" in demes[home]
        and mate.breeders.visitors.table(range(len(demes)), 1, 0)[0, home, 1]
        for host, mate in enumerate(mates)
        for home in range(host)
        if mate.breeders.visitors
    )
    if not by_deme:
        yield from [*mates, *after]
        return
    for k, mate in enumerate(mates):
        yield mate
        for step in after:
            if step.where == BRED:
                yield step.replace(where=BRED.replace(stock=k))
            elif step.where == ck.Where(visited=k):
                yield step


def _spawning_deaths(demes: list[Deme]) -> Iterator[ck.Mort]:
    def dying(deme: Deme, sex: str) -> list[float]:
        name = f"{SEXES[sex]}-postrep-die"
        return [0, *deme.by_age(name, CHANCE)] if name in deme else [0]

    if (rate := _table(demes, dying)).constant != 0:
        yield ck.Mort(rate, where=BRED, cause="breeding")


def _mate(demes: list[Deme], k: int) -> ck.Mate:
    deme, visitors = demes[k], None
    if "sneaky-males" in deme:
        rates = numbers(deme["sneaky-males"], CHANCE, len(demes), "one for each deme")
        rates[k] = 0
        visitors = ck.Rate(dict(enumerate(rates)), by="stock") if any(rates) else None
    deme.refuse_both("male-rep-disp-par", "male-sticky-rep-var")
    shape = deme.one("male-sticky-rep-var", POSITIVE, 0)
    # spip's lifelong factor has mean `shape`, and visitors go without it.
    weight = _table(
        demes if visitors and shape else [deme],
        lambda home, _: _relative(
            deme, "male-asrp", shape if visitors and shape and home is deme else 1
        ),
    )
    young, nursing = _cohort(deme), deme.one("repro-inhib", COUNT, 0)
    if nursing and not young.single:
        raise deme["repro-inhib"].error("needs --offsp-dsn binary")
    probability = _table(
        demes if visitors else [deme],
        lambda home, sex: [0, *home.by_age(f"{SEXES[sex]}-prob-repro", CHANCE)],
    )
    return ck.Mate(
        young,
        breeders=ck.Breeders(probability=probability, nursing=nursing, visitors=visitors),
        fathers=_mating_system(deme),
        success=ck.mating.Success(
            weight,
            dispersion=1 / deme.one("male-rep-disp-par", RATIO, 1),
            lifelong_cv=shape**-0.5 if shape else 0,
        ),
        male_fraction=deme.one("sex-ratio", CHANCE, 0.5),
        where=ck.Where(stock=k) if len(demes) > 1 else None,
    )


def _cohort(deme: Deme) -> ck.litters.Cohort:
    option = deme["cohort-size"]
    if option.values[:1] == ["const"]:
        size = ck.Rate(numbers(option, COUNT, 1, "const and the size", after=1)[0])
    elif option.values[:1] == ["var"]:
        sizes = numbers(option, COUNT, len(deme.years), "var and a size for each year", after=1)
        size = ck.Rate(dict(zip(deme.years, sizes, strict=True)), by="year")
    else:
        raise option.error("must start with const or var")
    law = deme["offsp-dsn"].values if "offsp-dsn" in deme else ["negbin"]
    if law not in (["negbin"], ["pois"], ["binary"]):
        raise deme["offsp-dsn"].error(f"takes negbin, pois or binary, not {' '.join(law)[:40]!r}")
    deme.switch("random-cohort-size")
    deme.refuse_both("random-cohort-size", "fixed-cohort-size")
    exact, single = deme.switch("fixed-cohort-size"), law == ["binary"]
    ratio = deme.one("fem-rep-disp-par", RATIO, 1)
    if exact and single:
        raise deme["fixed-cohort-size"].error("cannot be given with --offsp-dsn binary")
    if law == ["pois"] and ratio < 1:
        raise deme["fem-rep-disp-par"].error("must be 1 with --offsp-dsn pois; use negbin")
    return ck.litters.Cohort(
        size,
        fecundity=_table([deme], lambda *_: _relative(deme, "fem-asrf")),
        dispersion=1 if single else 1 / ratio,
        exact=exact,
        single=single,
    )


def _mating_system(deme: Deme) -> Callable[[ck.mating.Season], ck.Animals]:
    fresh = deme.one("mate-fidelity", ANY, -1)
    system: Any = ck.mating.Random()
    if fresh >= 0:
        system = ck.mating.Fidelity(fresh) if fresh else ck.mating.OnePerLitter()
    deme.refuse_both("spawn-grp-size", "spawn-grp-cnt")
    size, count = (deme.one(f"spawn-grp-{name}", SOME, 0) or None for name in ("size", "cnt"))
    return (
        ck.mating.SpawningGroups(size=size, count=count, within=system) if size or count else system
    )


def _plans(deme: Deme, when: str) -> dict[str, tuple[list[int], list[float]]]:
    """For each sex that is sampled at this time of year: the years, and the chances by age."""
    plans: dict[str, tuple[list[int], list[float]]] = {}
    sexes = {f"gtyp-ppn-{word}-{when}": sex for sex, word in SEXES.items()}
    for option in deme.options:
        if option.name in sexes and when == "dur":
            chances = numbers(option, CHANCE, 1, "years and a probability", after=1)
        elif option.name in sexes:
            what = "years, then a probability for each age from 1"
            chances = [0, *numbers(option, CHANCE, deme.max_age, what, after=1), 0]
        elif option.name == "gtyps-for-all" and when == "pre":
            numbers(option, ANY, 0, "the years", after=1)
        else:
            continue
        years = span(option, option.values[0], deme.years, "years")
        if option.name in sexes:
            plans[sexes[option.name]] = years, chances
            continue
        if any(earlier != years for earlier, _ in plans.values()):
            warn(option, "moves the earlier -pre sampling to its own years, as it does in spip")
        older = {sex: plans[sex][1][2:] if sex in plans else [0] for sex in SEXES}
        plans = {sex: (years, [0, 1, *older[sex]]) for sex in SEXES}
    return plans


def _captures(demes: list[Deme], when: str, discard: int) -> Iterator[ck.Capture]:
    """One step for each set of years in which somebody is sampled."""
    by_years: dict[tuple[int, ...], dict[tuple[Deme, str], list[float]]] = {}
    for deme in demes:
        for sex, (years, chances) in _plans(deme, when).items():
            if kept := tuple(year for year in years if year >= discard):
                by_years.setdefault(kept, {})[deme, sex] = chances
    lethal = _table(demes, lambda deme, _: [deme.one("lethal-sampling", CHANCE, 0)])
    for kept, plan in by_years.items():
        probability = _table(demes, lambda deme, sex: plan.get((deme, sex), [0]))  # noqa: B023
        if when != "dur":
            yield ck.Capture(probability=probability, lethal=lethal, years=list(kept))
            continue
        yield ck.Capture(probability=probability, where=BRED, years=list(kept))
        for k, deme in enumerate(demes):
            if (deme, "M") in plan and _mate(demes, k).breeders.visitors:
                chance = plan[deme, "M"][0]
                yield ck.Capture(probability=chance, where=ck.Where(visited=k), years=list(kept))


def _migration(demes: list[Deme]) -> Iterator[ck.Move]:
    options = [(k, o) for k, deme in enumerate(demes) for o in deme.options if "-mig-" in o.name]
    if not options:
        return
    years, ages, n = demes[0].years, range(1, demes[0].max_age + 1), len(demes)
    shape = (len(years), 2, len(ages) + 2, n)
    if np.prod(shape) * n > MAX_MIGRATION_CELLS:
        raise options[0][1].error(f"needs a table of over {MAX_MIGRATION_CELLS:,} cells")
    leaving, going = np.zeros(shape), np.tile(1 - np.eye(n), (*shape[:3], 1, 1))
    for k, option in options:
        outward = option.name.endswith("out")
        what = f"years, ages and {'a probability' if outward else 'a weight for each deme'}"
        values = numbers(option, CHANCE if outward else WEIGHT, 1 if outward else n, what, after=2)
        when = np.array(span(option, option.values[0], years, "years"), int) - years[0]
        whom = np.array(span(option, option.values[1], ages, "ages"), int)
        cells = when[:, None], int(option.name.startswith("male")), whom, k
        if outward:
            leaving[cells] = values[0]
            continue
        values[k] = 0
        if n > 1 and not any(values):
            raise option.error("gives no other deme a weight above 0")
        going[cells] = values
    if n == 1 or not leaving.any():
        return
    going /= going.sum(axis=-1, keepdims=True)
    matrices = np.round(leaving[..., None] * going + (1 - leaving[..., None]) * np.eye(n), 12)
    table = {
        year: {sex: _changes(by_age, 0) for sex, by_age in zip(SEXES, by_sex, strict=True)}
        for year, by_sex in _changes(matrices, years[0]).items()
    }
    yield ck.Move(ck.Rate(table, by=("year", "sex", "age", "stock", "to")))


def _changes(layers: Any, first: int) -> dict[int, Any]:
    """The layers that differ from the one before, by their number."""
    new = [i for i in range(len(layers)) if i == 0 or (layers[i] != layers[i - 1]).any()]
    return {first + i: layers[i] for i in new}
