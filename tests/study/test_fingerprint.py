import pytest

from ckmrkit.study.fingerprint import fingerprint

SCRIPT = """
import dataclasses, functools, attrs, numpy as np, pandas as pd

RNG = np.random.default_rng()
WEIGHTS = np.arange(5000.0)
TABLE = pd.DataFrame({"catch": [1.5, 2.5]})

@functools.cache
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

def make(scale):
    return lambda x, power=2: scale * x**power + sum(WEIGHTS[i] for i in (0, 1))

@dataclasses.dataclass
class Base:
    level: float = 0.25

    @property
    def double(self):
        return 2.0 * self.level + RNG.random()

@attrs.frozen
class Step:
    base: Base
    curve: object

    def __call__(self, pop, year):
        return np.exp(fibonacci(year)) + self.curve(TABLE.catch.sum()) + (pop in {"a", "b"})

UNUSED = 11
thing = Step(Base(0.5), functools.partial(make(3), 7))
"""


def digest(text):
    namespace = {"__name__": "__main__"}
    exec(text, namespace)
    return fingerprint(namespace["thing"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(5000.0)", "(5000.0); WEIGHTS[2500] = 0"),
        ("2.5]", "2.5000000001]"),
        ("n - 2", "n - 3"),
        ("power=2", "power=3"),
        ("make(3)", "make(4)"),
        (", 7)", ", 8)"),
        ("2.0 *", "2.0 +"),
        ("Base(0.5)", "Base(0.6)"),
        ("np.exp", "np.log"),
        ('"b"', '"c"'),
    ],
)
def test_any_change_that_matters_is_noticed(old, new):
    assert digest(SCRIPT.replace(old, new)) != digest(SCRIPT)


def test_comments_unused_names_and_the_state_of_generators_are_not():
    assert digest("# A remark.\n" + SCRIPT.replace("UNUSED = 11", "")) == digest(SCRIPT)
