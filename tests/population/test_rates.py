import pickle

import numpy as np
import pandas as pd
import pytest

import ckmrkit as ck


def test_the_last_age_holds():
    assert ck.Rate([0.5, 0.2]).table([1], 4, 1)[:, 0, 0].tolist() == [0.5, 0.2, 0.2, 0.2]


def test_every_level_in_any_order():
    rate = ck.Rate(
        {"b": {5: {"M": [1, 2], "F": 3}, 8: 4}, "a": {0: 9}}, by=("stock", "year", "sex", "age")
    )
    early, late = (rate.table(["a", "b"], 3, year) for year in (7, 100))
    assert early[:, 1].tolist() == [[3, 1], [3, 2], [3, 2]]
    assert (late[:, 1] == 4).all() and (early[:, 0] == 9).all()


def test_arrays_series_and_thresholds():
    assert (
        ck.Rate(np.array([[1, 2], [3, 4]]), by=("age", "stock")).table([1, 2], 3, 1)[2, 1, 0] == 4
    )
    assert ck.Rate(pd.Series({2000: 1, 2005: 2}), by="year").table([1], 1, 2004).max() == 1
    assert ck.Rate({0: 1, 3: 2}, by="age").table([1], 5, 1)[:, 0, 0].tolist() == [1, 1, 1, 2, 2]


def test_a_rate_is_a_value():
    values = np.array([0.1, 0.2])
    rate = ck.Rate(values)
    values[0] = 0.9
    assert rate == ck.Rate([0.1, 0.2]) == pickle.loads(pickle.dumps(rate)) != ck.Rate(0.1)
    assert hash(rate) == hash(ck.Rate([0.1, 0.2]))
    assert eval(repr(rate), {"Rate": ck.Rate}) == rate


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ck.Mort([0.1, 0.1, 0.1, 80]), "Mort: rate is 80 at age 3; give a fraction"),
        (lambda: ck.Mort(float("nan")), "Mort: rate is nan"),
        (lambda: ck.Mort(survival={"F": 0.5, "M": -0.1}), "Mort: survival is -0.1 at sex M"),
        (lambda: ck.Mort("0.2"), "Mort: rate is '0.2'"),
        (lambda: ck.Mort([]), "Mort: rate is empty"),
        (lambda: ck.Mort([[0.1, 0.2]]), "Mort: rate has a table at age 0 where a number"),
        (lambda: ck.Mort({"F": 0.1}), "needs both sexes"),
        (lambda: ck.Mort(0.1, survival=0.9), "not both"),
        (lambda: ck.Mort(), "give a rate"),
        (lambda: ck.Mort(0.1, years=[1.5]), "Mort: years is 1.5"),
        (lambda: ck.Mort(0.1, where={"sexx": "F"}), "Did you mean 'sex'"),
        (lambda: ck.Rate([1, 2], by="year"), "years by name"),
        (lambda: ck.Rate([1, 2], by=("age", "stock")), "by stock, but the table has no such"),
        (lambda: ck.Rate({2: 1}, by="age"), "give a value for age 0"),
        (lambda: ck.Where(sex="female"), "Where: sex is 'female'"),
        (lambda: ck.Capture(0.04), "use probability="),
        (lambda: ck.Capture([5, 5]), "Capture: number cannot be by age"),
        (lambda: ck.Capture(probability=0.1, selectivity=2), "selectivity is 2"),
        (lambda: ck.Move([0.5, 0.5]), "Move: matrix"),
        (lambda: ck.Move([[1, 0], [0, 0]]), "only zeros at stock 1"),
        (lambda: ck.Mate(0.9), "name the distribution"),
        (lambda: ck.Mate(ck.litters.Single(), fathers=ck.mating.Random), "add brackets"),
        (lambda: ck.litters.Single(1.2), "Single: probability is 1.2"),
        (lambda: ck.litters.NegativeBinomial(2, dispersion=0.5), "variance divided by the mean"),
        (lambda: ck.Capture(5, years=(26, 30)), r"write range\(26, 31\)"),
        (lambda: ck.Founders(9, ages=np.arange(3, 6)), "a list is weights"),
        (lambda: ck.Breeders(maturity=[0, 0.5, 1]), "probability="),
        (lambda: ck.Forget(), "when the burn-in ends"),
        (lambda: ck.Founders(-1), "Founders: size is -1"),
        (lambda: ck.Founders({"F": [1], "M": [1]}, ages=3), "exact counts"),
    ],
)
def test_bad_input_is_refused_when_made(make, message):
    with pytest.raises(ck.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (ck.Mort(ck.Rate([0.1, 0.2, 0.3], by="stock")), "Mort: rate has values for 3 stocks"),
        (ck.Mort(ck.Rate({1: 0.1}, by="stock")), "Mort: rate has no value for the stock 2"),
        (ck.Mort(ck.Rate({3: 0.1}, by="year")), "Mort: rate has no value before year 3"),
        (ck.Capture(5, where=ck.Where(stock="north")), "Capture: .*stock 'north'"),
        (ck.Move(np.eye(3)), "Move: matrix has values for 3 stocks"),
        (ck.Mate(ck.litters.Poisson(ck.Rate([1], by="stock"))), "Mate: Poisson: mean has values"),
    ],
)
def test_a_table_that_does_not_fit_is_refused_before_year_one(step, message):
    founders = ck.Founders(10, stocks=[1, 1])
    with pytest.raises(ck.InputError, match=f"Step 1, {message}"):
        ck.Scenario(founders=founders, steps=[step, ck.Birthdays()], years=5)
    with pytest.raises(ck.InputError, match=message):
        step(founders.create(1), 1)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda pop, year: 1.5, "gave 1.5"),
        (lambda pop, year: [0.1] * 10, "gave a list"),
        (lambda pop, year: None, "is None"),
        (lambda pop, year: np.zeros(3), "shape"),
        (lambda pop, year: np.full(10, np.nan), "gave nan"),
    ],
)
def test_a_function_is_checked_each_year(function, message):
    pop = ck.Founders(10).create(1)
    with pytest.raises(ck.InputError, match=message):
        ck.Mort(function)(pop, 1)
    assert len(pop.living) == 10


def test_a_series_is_one_value_for_each_animal():
    pop = ck.Founders(300).create(1)
    ck.Mort(lambda pop, year: (pop.living.to_frame()["sex"] == "M") * 1.0)(pop, 1)
    assert set(pop.living.sex) == {"F"} and len(pop.living) == (pop.indiv["sex"] == "F").sum()
