import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ckmrkit as ck
from support.broods import adults


def test_the_tables_have_the_promised_columns():
    pop = adults(2, traits=[ck.Trait("length", 1.5)])
    pop.capture(pop.living[:1], 1)
    fixed = ["id", "father", "mother", "sex", "birth_year", "death_year", "stock", "age"]
    assert list(pop.indiv) == [*fixed, "length"]
    assert list(pop.captures) == ["id", "year", "age", "sex", "stock", "lethal"]
    assert list(pop.census) == ["year", "stock", "sex", "age", "count"]
    assert pop.indiv[["father", "mother", "death_year"]].isna().all(axis=None)
    assert repr(pop) == "<Population of 4 animals, 1 sampled, seed 1>"


def test_the_frames_are_copies():
    pop = adults(2, traits=[ck.Trait("length", 1.5)])
    frame = pop.indiv
    frame.loc[0, ["sex", "age", "length"]] = ["F" if frame.sex[0] == "M" else "M", 9, 0.0]
    assert pop.indiv.equals(adults(2, traits=[ck.Trait("length", 1.5)]).indiv)


VERBS = ["kill", "move", "switch", "birth", "capture", "age", "prune", "arrive", "pickle"]


@given(st.lists(st.tuples(st.sampled_from(VERBS), st.integers(0, 999)), max_size=25))
def test_any_sequence_of_verbs_matches_a_plain_dict(actions):
    pop = ck.Founders(12, stocks=[1, 1], ages=range(28, 32)).create(1)
    twin = {r.id: [r.sex, r.stock, r.age] for r in pop.indiv.itertuples()}
    year, caught, highest = 1, [], 12
    for verb, seed in actions:
        some = pop.living[np.random.default_rng(seed).random(len(twin)) < 0.4]
        ids = some.id.tolist()
        if verb == "kill":
            pop.kill(some, year)
            twin = {i: state for i, state in twin.items() if i not in ids}
        elif verb in ("move", "switch"):
            at, value = (1, 1 + seed % 2) if verb == "move" else (0, "FM"[seed % 2])
            (pop.move if verb == "move" else pop.set_sex)(some, value)
            for i in ids:
                twin[i][at] = value
        elif verb == "birth":
            some = some[some.sex == "F"]
            ids = some.id.tolist()
            born = pop.add_offspring(some, some[::-1], year, male_fraction=seed % 2)
            assert born.mother.id.tolist() == ids and born.father.id.tolist() == ids[::-1]
            for i in ids:
                twin[highest := highest + 1] = ["FM"[seed % 2], twin[i][1], 0]
        elif verb == "arrive":
            pop.add_immigrants(year, sex="F", age=seed % 70, stock=2)
            twin[highest := highest + 1] = ["F", 2, seed % 70]
        elif verb == "capture":
            pop.capture(some, year)
            caught += ids
        elif verb == "age":
            ck.Birthdays()(pop, year)
            assert pop.census.query("year == @year")["count"].sum() == len(twin)
            year += 1
            twin = {i: [sex, stock, age + 1] for i, (sex, stock, age) in twin.items()}
        elif verb == "prune":
            ck.Prune(1)(pop, year)
        else:
            pop = pickle.loads(pickle.dumps(pop))
        living = pop.living
        states = zip(living.id, living.sex, living.stock, living.age, strict=True)
        assert {i: list(state) for i, *state in states} == twin
        old_males = [i for i, (sex, stock, age) in twin.items() if (sex, stock) == ("M", 2) and age]
        assert pop.select(sex="M", stock=2, min_age=1).id.tolist() == old_males
    assert pop.captures["id"].tolist() == caught
    ck.testing.check_population(pop)


def test_a_copy_goes_on_as_the_original_does():
    pop, mate = adults(50), ck.Mate(ck.litters.Poisson(2))
    mate(pop, 1)
    other = copy.deepcopy(pop)
    mate(pop, 2)
    assert len(other) < len(pop)
    mate(other, 2)
    assert other.indiv.equals(pop.indiv)


def test_what_would_corrupt_the_table_is_refused():
    pop = adults(3)
    mothers, males = pop.select(sex="F"), pop.select(sex="M")
    pop.kill(mothers[0], 1)
    before = pop.indiv
    for act, message in [
        (lambda: pop.add_offspring(mothers[1:], males[1:].father, 1), "fathers do not exist"),
        (lambda: pop.add_offspring(mothers[1:], pop.animals([1, 99]), 1), "the id 99"),
        (lambda: pop.add_offspring(mothers, males, 1), "is dead, and cannot have young"),
        (lambda: pop.add_offspring(mothers[1:], males, 1), "2 mothers and 3 fathers"),
        (lambda: pop.add_offspring([1], [2], 1), "must be Animals"),
        (lambda: pop.kill(adults(3).living, 1), "another population"),
        (lambda: pop.add_offspring(males[1:], mothers[1:], 1), "male among the mothers"),
        (lambda: pop.kill(males, 0), "cannot be year 0"),
        (lambda: pop.kill(males, "1"), "whole number"),
        (lambda: pop.capture(mothers, 1), "is dead"),
        (lambda: pop.move(males, 7), "no stock 7"),
        (lambda: pop.set_sex(males, ["F", "M"]), "2 values of sex for 3"),
        (lambda: pop.set_trait(males, "age", 3), "built-in column"),
        (lambda: males["lenght"], "no trait 'lenght'"),
    ]:
        with pytest.raises(ck.InputError, match=message):
            act()
    assert pop.indiv.equals(before)
    ck.Prune()(pop, 1)
    with pytest.raises(ck.InputError, match="before a pruning"):
        pop.kill(males, 1)


def test_the_cause_of_each_death_is_kept():
    pop = adults(2)
    everybody = pop.living
    pop.kill(everybody[0], 1)
    pop.kill(everybody[1], 1, cause="oil spill")
    pop.capture(everybody[2], 1, lethal=True)
    causes = pop.animals().to_frame()["death_cause"]
    assert causes[:3].tolist() == ["natural", "oil spill", "capture"] and pd.isna(causes[3])


def test_from_arrays_names_a_loop():
    with pytest.raises(ck.InputError, match="b, a child of c, a child of b"):
        ck.Population.from_arrays([1, 2, -1], [-1, -1, 1], ids=["a", "b", "c"])


def test_the_checker_notices_a_broken_table():
    pop = ck.Population.from_arrays([-1, 0], [-1, -1], columns={"birth_year": [5, 3]})
    with pytest.raises(AssertionError, match="animal 2 was born before its father"):
        ck.testing.check_population(pop)


def test_a_saved_run_that_goes_on_draws_afresh(tmp_path):
    pop = adults(5000)
    ck.Capture(100)(pop, 1)
    ck.write(pop, tmp_path / "run")
    pop = ck.read(tmp_path / "run")
    ck.Capture(100)(pop, 2)
    assert pop.captures["id"].duplicated().sum() < 8  # 1 is expected


def test_copies_never_write_to_memory_that_is_not_theirs():
    pop, buffers = adults(1000), []
    packed = pickle.dumps(pop, protocol=5, buffer_callback=buffers.append)
    frozen = [bytes(buffer.raw()) for buffer in buffers]
    before = [bytearray(data) for data in frozen]
    ck.Mort(1)(pickle.loads(packed, buffers=frozen), 1)
    assert frozen == before

    shallow = copy.copy(pop)
    assert len(shallow.living) == 2000
    ck.Mate(ck.litters.Poisson(9))(pop, 1)
    ck.Mort(1)(shallow, 1)
    assert shallow.indiv["death_year"].notna().all()


def test_founders_made_for_another_year_warn():
    with pytest.warns(ck.CkmrWarning, match="Give create.. the first year"):
        ck.Birthdays()(adults(1), 2000)
