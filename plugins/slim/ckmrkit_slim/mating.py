"""A Mate step as Eidos statements. `mothers` and `males` are indices into everyone, `x`."""

from collections.abc import Iterator
from typing import Any

import ckmrkit as ck
from ckmrkit_slim.expressions import (
    Expressions,
    Inexpressible,
    integers,
    number,
    quoted,
    times,
    vector,
)


def statements(mate: ck.Mate, eidos: Expressions) -> Iterator[str]:
    yield from _breeders(mate, eidos)
    yield from _young(mate, eidos)
    success = mate.success
    yield f"weights = each(x, {eidos.rate(success.weight)})[males];"
    if success.lifelong_cv:
        factors = f"lifelong(x[males[residents]], {number(success.lifelong_cv)})"
        yield f"weights[residents] = weights[residents] * {factors};"
    if success.dispersion > 1:
        yield "young = sumByStock(stockOf(x[mothers]), sizes);"
        yield f"weights = yearlyLuck(weights, hosts, young, target, {number(success.dispersion)});"
    if mate.breeders.nursing:
        yield "sizes[nursing[mothers]] = 0;"
    fraction, system = eidos.headcount(mate.male_fraction), quoted(_system(mate.fathers))
    yield f"bear(x[mothers], sizes, x[males], hosts, weights, {fraction}, target, {system});"
    yield "if (size(males)) x[breeds & !nursing].tag = community.tick;"


def _breeders(mate: ck.Mate, eidos: Expressions) -> Iterator[str]:
    breeders, where = mate.breeders, mate.where
    female, male = breeders.maturity_by_sex
    age = female if female == male else f'ifelse(x.sex == "F", {female}, {male})'
    cycle = f"asFloat(inCycle(x, {breeders.every}))" if breeders.every > 1 else "1.0"
    mature = f"asFloat(ckmrAge(x) >= {age})"
    yield f"willing = {times(mature, eidos.chance(breeders.probability), cycle)};"
    yield f"chances = {times('willing', eidos.selected(where))};"
    yield "breeds = draw(chances);"
    nursing = f"isNursing(x, {breeders.nursing})" if breeders.nursing else "logical(size(x))"
    yield f"nursing = {nursing};"
    yield 'mothers = which(breeds & (x.sex == "F"));'
    yield 'males = which(breeds & (x.sex == "M"));'
    yield "residents = seqAlong(males);"
    yield "hosts = stockOf(x[males]);"
    if breeders.visitors is None:
        return
    anywhere = eidos.selected(where and where.replace(stock=None))
    yield f"roaming = {times('willing', eidos.chance(breeders.visitors), anywhere)};"
    yield f"for (host in {integers(eidos.indices(where))}) {{"
    yield '\tguests = which(draw(roaming) & (x.sex == "M") & (stockOf(x) != host));'
    yield "\tmales = c(males, guests);"
    yield "\thosts = c(hosts, rep(host, size(guests)));"
    yield "\tVISITS.setValue(host, c(VISITS.getValue(host), x[guests].pedigreeID));"
    yield "}"


def _young(mate: ck.Mate, eidos: Expressions) -> Iterator[str]:
    young = mate.young
    if isinstance(young, ck.litters.Litter):
        yield "target = NULL;"
        yield f"sizes = litterOf(x[mothers], {quoted(_litter(young, eidos))});"
        return
    if type(young) not in (ck.litters.Cohort, ck.litters.Quota):
        raise Inexpressible(f"{type(young).__name__} is written in Python")
    yield f"target = {eidos.headcount(young.size)};"
    if len(hosts := eidos.indices(mate.where)) < len(eidos.stocks):
        mask = vector(number(k in hosts) for k in range(len(eidos.stocks)))
        yield f"if (size(target) > 1) target = target * {mask};"
    able = "!nursing[mothers] & isIn(stockOf(x[mothers]), hosts)"
    if isinstance(young, ck.litters.Quota):
        litter, once = quoted(_litter(young.litter, eidos)), "FT"[young.once]
        yield "target = floor(target + 1e-9);"
        yield f"drawn = quota(x[mothers], {able}, target, {once}, {litter});"
        yield "n = integerDiv(size(drawn), 2);"
        yield "mothers = mothers[drawn[seqLen(n)]];"
        yield "sizes = drawn[n + seqLen(n)];"
        return
    dispersion = number(young.dispersion)
    yield f"fecundity = each(x, {eidos.rate(young.fecundity)});"
    yield "means = cohortMeans(x, chances, fecundity, target)[mothers];"
    if young.exact:
        yield f"shares = overdispersed(means, {dispersion}) * asFloat({able});"
        yield "sizes = share(x[mothers], shares, target);"
    elif young.single:
        yield "forgone = ifelse(nursing[mothers], means, pmax(means - 1, 0.0));"
        yield 'defineGlobal("SHORT", SHORT + sum(forgone));'
        yield "sizes = asInteger(draw(means));"
    else:
        yield 'defineGlobal("SHORT", SHORT + sum(means[nursing[mothers]]));'
        yield f"sizes = litters(means, {dispersion});"


def _litter(litter: Any, eidos: Expressions) -> str:
    kind = type(litter)
    if kind is ck.litters.Single:
        return f"asInteger(draw(each(x, {eidos.chance(litter.probability)})));"
    if kind is ck.litters.Table:
        return f"drawAny({vector(map(number, litter.weights))}, size(x));"
    if kind not in (ck.litters.Poisson, ck.litters.NegativeBinomial):
        raise Inexpressible(f"{kind.__name__} is written in Python")
    options = (
        [f", dispersion={number(litter.dispersion)}"] if kind is not ck.litters.Poisson else []
    )
    options += [", zeroTruncated=T"] * litter.zero_truncated
    options += [f", cap={litter.cap}"] * (litter.cap is not None)
    return f"litters(each(x, {eidos.rate(litter.mean)}){''.join(options)});"


def _system(system: Any) -> str:
    kind = type(system)
    if kind is ck.mating.Random:
        return "randomFathers(sizes, weights);"
    if kind is ck.mating.OnePerLitter:
        return "onePerLitter(sizes, weights);"
    if kind is ck.mating.Fidelity:
        return f"fidelity(sizes, weights, {number(system.fresh)});"
    if kind is ck.mating.Exhaustion:
        return f"exhaustion(sizes, weights, {'FT'[system.per == 'litter']});"
    if kind is ck.mating.SpawningGroups:
        within = quoted(_system(system.within))
        return f"spawningGroups(sizes, weights, {system.size or 0}, {system.count or 0}, {within});"
    raise Inexpressible(
        f"it has no mating system like {getattr(system, '__name__', kind.__name__)}"
    )
