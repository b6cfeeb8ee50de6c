import pytest

import ckmrkit as ck


def scenario(*more, years=40):
    mate = ck.Mate(ck.litters.Poisson(3), fathers=ck.mating.PairBonds())
    steps = [ck.Mort(0.4, ceiling=150), ck.Capture(15, years=range(25, 41)), mate, *more]
    spent = ck.Mort(0.2, where=ck.Where(bred=True))
    return ck.Scenario(
        founders=ck.Founders(150), steps=[*steps, spent, ck.Birthdays()], years=years
    )


@pytest.mark.parametrize("generations", [1, 2, 4])
def test_pairs_within_the_depth_are_unchanged(generations):
    whole, pruned = (ck.simulate(scenario(*more), 1) for more in ([], [ck.Prune(generations)]))
    assert len(pruned) < len(whole) / 2
    assert pruned.captures.equals(whole.captures) and pruned.census.equals(whole.census)
    expected, found = (ck.find_kin(pop, generations).to_frame() for pop in (whole, pruned))
    assert len(found) > 100 and found.iloc[:, :8].equals(expected.iloc[:, :8])
    with pytest.raises(ck.InputError, match="generation"):
        ck.find_kin(pruned, generations + 1)


def test_the_table_stops_growing():
    short, long = (ck.simulate(scenario(ck.Prune(), years=years), 1) for years in (60, 400))
    assert long._table.capacity < 2.5 * len(short) and len(long) < 1.3 * len(short)


def test_forgetting_makes_everybody_a_founder():
    simple = ck.load_scenario("simple", years=20)  # no pair bonds, which keep dead partners
    indiv = ck.simulate(simple.replace(steps=[*simple.steps, ck.Forget(years=10)]), 1).indiv
    assert indiv["mother"].isna().equals((indiv["birth_year"] <= 10).astype(bool))
    assert indiv["death_year"].min() == 11
