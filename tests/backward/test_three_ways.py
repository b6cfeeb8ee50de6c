"""The quick tier; tests/benchmarks/validate_theory.py makes the full table."""

import pytest

from support.backward_scenarios import variations
from support.theory_scenarios import SCENARIOS
from support.three_ways import assert_agree, expected, pair_counts, replicates

RUNS = 8
VARIATIONS = variations(2500)


@pytest.mark.parametrize("name", SCENARIOS)
def test_forward_backward_and_expected_pairs_agree(name):
    scenario = SCENARIOS[name](scale=1.5)
    forward, backward = (replicates(scenario, route, RUNS) for route in ("native", "backward"))
    theory = expected(scenario)
    assert_agree(backward, forward)
    assert_agree(backward, theory)
    assert_agree(forward, theory)


def pairs_and_lives(pop):
    """The pair counts, and what became of the samples and their parents."""
    indiv, captures = pop.indiv.set_index("id"), pop.captures
    samples = indiv.loc[captures["id"].unique()]
    found = pair_counts(pop).to_dict()
    found |= {"captures": len(captures), "lethal": captures["lethal"].sum()}
    groups = {role: indiv.loc[samples[role].dropna().unique()] for role in ("father", "mother")}
    for name, group in (groups | {"sample": samples}).items():
        found |= {
            f"{name}s": len(group),
            f"{name}s alive": group["death_year"].isna().mean(),
            f"{name}s' last age": group["age"].mean(),
            f"{name}s' birth year": group["birth_year"].mean(),
            f"{name}s ending male": (group["sex"] == "M").mean(),
            f"{name}s ending in the first stock": (group["stock"] == pop.stocks[0]).mean(),
        }
    return found


@pytest.mark.parametrize("name", VARIATIONS)
def test_backward_pairs_and_lives_match_forward_ones(name):
    routes = ("backward", "native")
    assert_agree(*(replicates(VARIATIONS[name], route, RUNS, pairs_and_lives) for route in routes))
