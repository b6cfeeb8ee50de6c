"""Plots draw the right numbers, cope with awkward runs, and leave matplotlib as it was."""

import inspect
import io
import pickle

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import EllipseCollection, LineCollection, PathCollection
from matplotlib.figure import Figure

import ckmrkit as ck
from ckmrkit import plot

OF_A_RUN = {
    "census": lambda run, ax: plot.census(run.pop, ax=ax),
    "stocks": lambda run, ax: plot.census(run.pop, by="stock", ax=ax),
    "survival": lambda run, ax: plot.survival(run.pop, ax=ax),
    "offspring": lambda run, ax: plot.offspring(run.pop, ax=ax),
    "lifetime_offspring": lambda run, ax: plot.lifetime_offspring(run.pop, ax=ax),
    "parent_ages": lambda run, ax: plot.parent_ages(run.pop, ax=ax),
    "mates": lambda run, ax: plot.mates(run.pop, ax=ax),
    "pair_counts": lambda run, ax: plot.pair_counts(run.pairs, ax=ax),
    "birth_years": lambda run, ax: plot.pairs_by_birth_years(run.pairs, ax=ax),
    "pair_graph": lambda run, ax: plot.pair_graph(run.pairs, max_animals=30, ax=ax),
    "matrix_gallery": lambda run, ax: plot.matrix_gallery(run.pairs, max_matrices=4, ax=ax),
    "abundance": lambda run, ax: plot.abundance(run.fit, run.truth, ax=ax),
    "diagnostics": lambda run, ax: plot.diagnostics(run.fit, ax=ax),
}


@pytest.fixture
def ax():
    return Figure().add_subplot()


def drawn(ax):
    """Every piece of text that reaches the page."""
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.StringIO(), format="svg")
    return svg.getvalue()


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def of_kind(ax, kind):
    return [each for each in ax.collections if isinstance(each, kind)]


@pytest.mark.parametrize("case", ["no_pairs", "twenty_stocks"])
@pytest.mark.parametrize("name", OF_A_RUN)
def test_every_plot_copes_and_changes_nothing_else(name, case, ax, request):
    settings, figures = dict(mpl.rcParams), plt.get_fignums()
    assert OF_A_RUN[name](request.getfixturevalue(case), ax) is ax
    assert ax.has_data() or ax.texts
    ax.figure.draw_without_rendering()
    assert (dict(mpl.rcParams), plt.get_fignums()) == (settings, figures)


def test_every_plot_takes_an_axes_and_makes_one_if_need_be(ordinary):
    for name in plot.__all__:
        assert inspect.signature(getattr(plot, name)).parameters["ax"].default is None
    ax = plot.abundance(ordinary.fit)
    assert plt.gca() is ax
    assert pickle.loads(pickle.dumps(ax.figure)).axes[0].get_ylabel() == "Adults"
    plt.close("all")


def test_a_million_pairs_make_small_pictures():
    n = 1500
    father = np.r_[-1, np.zeros(n, int)]
    columns, captures = {"birth_year": np.r_[0, 1 + np.arange(n) % 9]}, {"row": 1 + np.arange(n)}
    pop = ck.Population.from_arrays(father, np.full(n + 1, -1), columns=columns, captures=captures)
    pairs = ck.find_kin(pop, 1)
    counts, cohorts, graph, gallery = (Figure().add_subplot() for _ in range(4))
    assert "1,124,250" in drawn(plot.pair_counts(pairs, ax=counts))
    assert plot.pairs_by_birth_years(pairs, ax=cohorts).images[0].get_array().sum() == 1_124_250
    assert "20 of the 1,500 animals" in drawn(plot.pair_graph(pairs, max_animals=20, ax=graph))
    assert "Si[1,1], 1,124,250 pairs" in drawn(plot.matrix_gallery(pairs, ax=gallery))


def test_an_extinct_population_and_one_with_no_census():
    scenario = ck.Scenario(founders=ck.Founders(9), steps=[ck.Mort(1), ck.Birthdays()], years=2)
    pop = ck.simulate(scenario, seed=1)
    for draw in (plot.census, plot.survival, plot.offspring, plot.parent_ages, plot.mates):
        assert draw(pop, ax=Figure().add_subplot()).texts[0].get_text().startswith("No ")
    assert "No census" in drawn(plot.census(ck.Founders(9).create(1), ax=Figure().add_subplot()))


def test_names_stay_text(twenty_stocks, ax):
    plot.census(twenty_stocks.pop, by="stock", ax=ax)
    assert {"$x^$", "_a", "a\\x07b", "\\$&"} < set(labels(ax))
    assert len(labels(ax)) == 20
    assert ">$x^$<" in drawn(ax)


def test_census_stacks_females_up_and_males_down(twenty_stocks, ax):
    plot.census(twenty_stocks.pop, stock=["_a", "$x^$"], ax=ax)
    census = twenty_stocks.pop.census.query("stock in ['_a', '$x^$']")
    totals = census.groupby(["sex", "year"], observed=True)["count"].sum()
    outline = ax.collections[0].get_paths()[0].vertices[:40, 1]
    assert outline.tolist() == [*totals["F"], *-totals["M"][::-1]]


def test_survival_pools_the_years(no_pairs, ax):
    females = plot.survival(no_pairs.pop, ax=ax).lines[1].get_ydata()
    rows = ck.tables.survival(no_pairs.pop).query("sex == 'F'").groupby("age")
    assert np.allclose(females, (1 - rows["deaths"].sum() / rows["alive"].sum())[: len(females)])


def test_pair_counts_are_beside_their_own_expectation(ordinary, ax):
    expected = ck.demography.expected_pairs(ordinary.scenario)
    by_year = ck.demography.expected_pairs(ordinary.scenario, by="year")
    plot.pair_counts(ordinary.pairs, by_year[::-1], ax=ax)
    assert [bar.get_width() for bar in ax.patches] == ordinary.pairs.counts()["pairs"].tolist()
    assert np.allclose(ax.lines[0].get_xdata(), expected["expected"])


def test_the_match_matrix_is_that_of_andersons_father_and_offspring(ax):
    # His PO[0,1]: member 2 is the father of member 1, whose parents are then shared too.
    father, mother = np.array([2, -1, 3, -1, -1]), np.array([1, -1, 4, -1, -1])
    pop = ck.Population.from_arrays(father, mother, ids=["$x^$", *"bcde"], captures={"row": [0, 2]})
    plot.match_matrix(ck.find_kin(pop), "$x^$", "c", ax=ax)
    across, up = (
        {tick.get_text(): tick.get_position()[i] for tick in axis.get_ticklabels()}
        for i, axis in enumerate((ax.xaxis, ax.yaxis))
    )
    black = [tuple(path.vertices[:4].mean(axis=0)) for path in ax.collections[3].get_paths()]
    assert black == [(across[x], up[y]) for x, y in [("p", "s"), ("pp", "p"), ("pm", "m")]]
    assert of_kind(ax, EllipseCollection)[0].get_offsets().tolist() == [list(black[0])]
    assert "Ancestors of $x^$" in drawn(ax)


@pytest.mark.parametrize("generations", [1, 4, 6])
def test_zones_are_all_named(generations, ax):
    codes = {text.get_text() for text in plot.zones(generations, ax=ax).texts}
    assert codes == {zone.code for zone in ck.kin.ZONES if zone.far <= generations}


def test_the_graph_has_an_edge_for_each_pair(ordinary, ax):
    table = ordinary.pairs.to_frame().query("kin == 'parent-offspring'")
    plot.pair_graph(ordinary.pairs, kin="parent-offspring", ax=ax)
    assert len(of_kind(ax, LineCollection)[0].get_segments()) == len(table)
    places = {tuple(xy) for dots in of_kind(ax, PathCollection) for xy in dots.get_offsets()}
    assert len(places) == len({*table["id_1"], *table["id_2"]})


def test_abundance_shows_the_fit_and_the_truth(ordinary, ax):
    plot.abundance(ordinary.fit, ordinary.truth, years=range(12, 19), ax=ax)
    rows = ordinary.fit.abundance.loc[12:18]
    assert np.allclose(ax.lines[0].get_ydata(), rows["estimate"])
    assert np.allclose(ax.lines[-1].get_ydata(), ordinary.truth.loc[12:18])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (rows["lower"].min(), rows["upper"].max())


@pytest.mark.parametrize("by", ["kin", "gap", "parent_age", "cohort"])
def test_diagnostics_lose_no_pair(ordinary, by, ax):
    found = plot.diagnostics(ordinary.fit, by=by, ax=ax).lines[-1].get_ydata()
    assert sum(found) == ordinary.fit.diagnostics(by)["observed"].sum() > 0


def test_cv_by_samples(ordinary, ax):
    design = ck.estimate.design(ordinary.scenario.replace(model=ordinary.fit.model))
    plot.cv_by_samples(design, [80, 20], target=0.15, ax=ax)
    assert np.allclose(ax.lines[0].get_ydata()[[0, -1]], design.cv_by_samples([20, 80])["cv"])
    assert labels(ax)[1] == "Target: 15%"


def test_growth_against_a_parameter(ax):
    def scenario(survival=0.5):
        steps = [ck.Mort(survival=survival), ck.Birthdays()]
        return ck.Scenario(founders=ck.Founders(10), steps=steps, years=5)

    plot.growth(scenario, "survival", [0.9, 0.3], ax=ax)
    assert np.allclose(ax.lines[1].get_xydata(), [[0.3, 0.3], [0.9, 0.9]])


def test_the_kinship_matrix_is_laid_out_by_stock(scenario_of, ax):
    scenario = scenario_of(stocks={"$x^$": 1, "_a": 2}, extra=[ck.Move([[9, 1], [3, 7]])])
    model = ck.demography.matrix_model(scenario)
    image = plot.kinship_matrix(model, 2, 1, ax=ax).images[0].get_array().filled(0)
    first = np.flatnonzero(model.classes["stock"] == "$x^$")
    assert np.allclose(image[: len(first), : len(first)], model.kinship(2, 1)[np.ix_(first, first)])
    assert ">$x^$<" in drawn(ax)
    assert "aunts" in drawn(ax)


def test_a_studys_spread_and_coverage(study, grid_study):
    spread, intervals, rows, shares = (Figure().add_subplot() for _ in range(4))
    summary = study.summary().iloc[0]
    plot.estimates(study, ax=spread)
    assert spread.lines[0].get_xdata()[0] == pytest.approx(summary["median_bias"])
    assert f"{round(8 * summary['coverage'])} hold the truth" in labels(
        plot.coverage(study, ax=intervals)
    )
    summary = grid_study.summary()
    medians = plot.estimates(grid_study, ax=rows).lines[0].get_xydata()
    assert np.allclose(medians, [(v, at) for at, v in summary["median_bias"].dropna().items()])
    assert np.allclose(
        plot.coverage(grid_study, ax=shares).lines[1].get_xdata(), summary["coverage"]
    )
    assert ">40, $x^$<" in drawn(rows)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: plot.census(run.pairs), "pop must be a Population, not KinPairs"),
        (lambda run: plot.pair_counts(run.pop), "get one from ck.find_kin"),
        (lambda run: plot.census(run.pop, by="stocks"), "Did you mean 'stock'"),
        (lambda run: plot.survival(run.pop, birth_stock=7), "There is no stock 7"),
        (lambda run: plot.pair_graph(run.pairs, kin="half sibling"), "mean 'half-sibling'"),
        (lambda run: plot.abundance(run.fit, years=[999]), "none of the fit's"),
        (lambda run: plot.pair_counts(run.pairs, run.pairs.counts()), "kin and expected"),
        (lambda run: plot.growth("shark", "survival", 0.5), "a list of numbers"),
        (lambda run: plot.zones(ax=Figure()), "one matplotlib Axes"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_figure(call, message, ordinary):
    figures = plt.get_fignums()
    with pytest.raises(ck.InputError, match=message):
        call(ordinary)
    assert plt.get_fignums() == figures
