"""What each backend writes, refuses, and does about its program's faults."""

import re
from pathlib import Path

import numpy as np
import pytest

import ckmrkit as ck
import ckmrkit_slim
import ckmrkit_spip
from support.backends import needs, two_stocks

DATA = Path(__file__).parent / "data"
Cohort, AGE = ck.litters.Cohort, ck.Birthdays()
SIZES = ck.Rate([200, 200], by="stock")
MATE, MORT = ck.Mate(Cohort(SIZES)), ck.Mort(0.3, max_age=4)
MOVE = ck.Move([[0.7, 0.3], [0.3, 0.7]])
FOUNDERS = ck.Founders({k: {"F": [0, 100, 70, 50], "M": [0, 100, 70, 50]} for k in (1, 2)})


def scenario(*steps, founders=FOUNDERS, years=8):
    return ck.Scenario(founders=founders, steps=steps, years=years)


def harvest(pop, year):
    pass


class Gentle(ck.Mort):
    def apply(self, pop, year):
        pass


BOTH_REFUSE = [
    ([MORT, harvest, MATE, AGE], "step 2, harvest"),
    ([Gentle(0.1), MATE, AGE], "step 1, Gentle"),
    ([ck.SexSwitch(0.1), MATE, AGE], "step 1, SexSwitch"),
    ([ck.Mort(lambda pop, year: 0.1), MATE, AGE], "step 1, Mort.*function"),
    ([ck.Move(lambda pop, year: 0), MATE, AGE], "step 1, Move.*function"),
    ([MORT.replace(where=lambda pop, year: True), MATE, AGE], "step 1, Mort.*select"),
    ([MATE.replace(fathers=ck.mating.PairBonds()), AGE], "step 1, Mate.*PairBonds"),
    ([MATE, AGE, AGE], "step 3, Birthdays"),
    ([MATE, ck.Birthdays(years=[2])], "step 2, Birthdays"),
    ([MATE, MORT, MATE, AGE], "step 3, Mate"),
]
SPIP_REFUSES = [
    ([ck.Mate(ck.litters.Poisson(1)), AGE], "step 1, Mate.*Poisson"),
    ([ck.Mate(Cohort(100)), AGE], "step 1, Mate.*each stock"),
    ([MATE.replace(breeders=ck.Breeders(every=2)), AGE], "step 1, Mate.*every"),
    ([MATE.replace(success=ck.Rate({1: 1, 4: [1, 2]}, by=("year", "age"))), AGE], "Mate.*year"),
    ([MORT, MOVE, MATE, AGE], "step 2, Move.*spip's year is"),
    ([MOVE, MOVE, MATE, AGE], "step 2, Move.*once"),
    ([ck.Capture(10), MATE, AGE], "step 1, Capture.*set number"),
    ([ck.Capture(probability=ck.Rate({1: 0.1, 4: 0.2}, by="year")), MATE, AGE], "Capture.*year"),
    ([ck.Capture(probability=0.1, lethal=[0, 0, 1]), MATE, AGE], "Capture.*lethal"),
    ([ck.Capture(probability=0.1, where=ck.Where(marked=False)), MATE, AGE], "Capture.*select"),
    ([MATE, ck.Capture(probability=[0, 0.1, 0.2], where=ck.Where(bred=True)), AGE], "every age"),
    ([MORT.replace(years=[3]), MATE, AGE], "step 1, Mort.*every year"),
    ([ck.Mort(ceiling=10), MATE, AGE], "step 1, Mort.*ceiling"),
    ([MORT, MATE, MORT, AGE], "step 1, Mort.*as one with step 3"),
    ([ck.Forget(years=3), MORT, MATE, AGE], "step 1, Forget"),
    ([MORT, AGE], "needs a Mate"),
]


@pytest.mark.parametrize(
    ("backend", "steps", "message"),
    [("slim", *case) for case in BOTH_REFUSE]
    + [("spip", *case) for case in BOTH_REFUSE + SPIP_REFUSES],
)
def test_a_step_is_refused_by_name_before_the_program_is_looked_for(backend, steps, message):
    with pytest.raises(ck.UnsupportedError, match=message):
        ck.simulate(scenario(*steps), 1, backend=backend, program="no such program")


def test_spip_refuses_what_is_past_its_limits():
    with pytest.raises(ck.UnsupportedError, match="aged 1 or more"):
        ckmrkit_spip.command_file(
            scenario(MATE, AGE, founders=ck.Founders(9, stocks=[1, 1], ages=[1, 1]))
        )
    with pytest.raises(ck.UnsupportedError, match="over 599 years"):
        ckmrkit_spip.command_file(scenario(ck.Mort(0.3), MATE, AGE, years=700))


def test_names_stay_in_comments():
    name = 'x & --max-age 1 &\n"); stop("\u2028'
    counts = {"F": [0, 5], "M": [0, 5]}
    made = [
        scenario(
            MORT.replace(cause=text), MATE, AGE, founders=ck.Founders({text: counts, "b": counts})
        ).replace(name=text)
        for text in (name, "plain")
    ]
    for write, comment in (
        (ckmrkit_spip.command_file, "&[^&]*&"),
        (ckmrkit_slim.model, "(?m)^//.*"),
    ):
        odd, plain = map(write, made)
        assert odd.isascii()
        assert odd != plain
        assert re.sub(comment, "", odd) == re.sub(comment, "", plain)


def test_a_command_file_loads_back_as_the_same_scenario(tmp_path):
    original = ck.load_scenario(DATA / "commands.txt")
    (tmp_path / "commands.txt").write_text(ckmrkit_spip.command_file(original))
    (tmp_path / "loci.txt").write_text((DATA / "loci.txt").read_text())
    again = ck.load_scenario(tmp_path / "commands.txt")
    assert again.replace(steps=again.steps[:4]) == original.replace(steps=original.steps[:4])
    assert again.steps[5:] == original.steps[5:]
    # Only the breeders of weight 0, who upset spip, are gone.
    assert again.steps[4].replace(breeders=original.steps[4].breeders) == original.steps[4]


@needs("spip")
def test_founders_can_move_and_be_sampled_though_spip_would_crash():
    pop = ck.simulate(scenario(MOVE, ck.Capture(probability=1), MORT, MATE, AGE), 1, backend="spip")
    founders, moves = pop.indiv["id"][pop.indiv["father"].isna()], pop.records["migrations"]
    assert len(founders) == 880
    assert founders.isin(pop.captures["id"]).all()
    assert moves["id"][moves["year"] > 1].isin(founders).sum() > 100
    arrivals = moves.merge(pop.captures, on=["id", "year", "age"])
    assert len(arrivals) == len(moves)
    assert (arrivals["to_stock"] == arrivals["stock"]).all()
    prekill = pop.records["prekill_census"].groupby("year")["count"].sum()
    assert prekill.tolist() == pop.captures.groupby("year").size().tolist()


@needs("spip")
@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([MOVE, MORT, MATE.replace(success=ck.mating.Success(lifelong_cv=1))], "never sire after"),
        (
            [
                MOVE,
                MORT,
                ck.Mate(
                    Cohort(ck.Rate([12, 12], by="stock"), single=True),
                    breeders=ck.Breeders(nursing=1),
                ),
            ],
            "cancels --repro-inhib",
        ),
        ([MORT, MATE.replace(breeders=ck.Breeders(visitors=0.2))], "before their own deaths"),
        ([MORT, ck.Mate(Cohort(SIZES, dispersion=13))], "gamma shape of 0.0"),
        ([MORT, MATE, ck.Mort(0.2, where=ck.Where(bred=True))], "who died after breeding"),
        ([MORT, MATE.replace(fathers=ck.mating.SpawningGroups(count=400))], "young wanted"),
        (
            [
                MORT,
                MATE.replace(
                    success=ck.mating.Success([0, 0, 1], dispersion=2),
                    fathers=ck.mating.SpawningGroups(size=1),
                ),
            ],
            "father whose weight is 0",
        ),
    ],
)
def test_faults_that_cannot_be_put_right_are_warned_of(steps, message):
    with pytest.warns(ck.CkmrWarning) as caught:
        pop = ck.simulate(scenario(*steps, AGE, years=4), 1, backend="spip")
    assert any(message in note for note in pop.notes)
    assert pop.notes == [str(warning.message) for warning in caught]


@needs("spip")
def test_males_of_weight_0_have_no_young_though_spip_would_crash():
    with pytest.warns(ck.CkmrWarning, match="had 0 of"):
        pop = ck.simulate(scenario(MORT, MATE.replace(success=0), AGE), 1, backend="spip")
    assert pop.indiv["mother"].isna().all()


@needs("spip")
def test_males_of_weight_0_do_not_sire_by_luck_as_they_do_in_spip():
    mate = MATE.replace(success=ck.mating.Success([0, 0, 1], dispersion=2))
    breeders = ck.Capture(probability=1, where=ck.Where(bred=True, sex="M"))
    pop = ck.simulate(scenario(MORT, mate, breeders, AGE), 1, backend="spip")
    young = pop.animals(pop.indiv["id"][pop.indiv["father"].notna()])
    assert (young.birth_year - young.father.birth_year).min() == 2
    assert pop.captures["age"].min() == 1


@needs("slim")
def test_slim_stops_a_population_that_explodes():
    growing = scenario(ck.Mate(ck.litters.Poisson(9)), AGE, years=50)
    with pytest.raises(ck.LimitError, match="max_living=5,000 in year 2"):
        ck.simulate(growing, 1, backend="slim", max_living=5000)


@needs("slim")
def test_slim_warns_of_shortfalls():
    steps = [ck.Capture(1000), ck.Mate(Cohort(2000, single=True)), AGE]
    with pytest.warns(ck.CkmrWarning) as caught:
        ck.simulate(scenario(*steps, years=1), 1, backend="slim")
    assert "Capture took 120 fewer" in str(caught[0].message)
    assert "about 1,560 of the young" in str(caught[1].message)


@needs("slim")
def test_the_model_runs_by_itself_and_its_record_is_read(tmp_path):
    (tmp_path / "model.slim").write_text(ckmrkit_slim.model(two_stocks(years=4)))
    ck.programs.run(
        [ck.programs.find("slim", source=""), "-s", "1", "model.slim"], list, folder=tmp_path
    )
    pop = ck.read(tmp_path / "record.tsv")
    assert np.bincount(pop.indiv["birth_year"][pop.indiv["mother"].notna()]).tolist() == [
        0,
        *[300] * 4,
    ]
