"""Every Python example in the manual runs, a page at a time."""

import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import ckmrkit as ck

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python(?: title=\"(.+?)\")?\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    return list(BLOCK.finditer(page.read_text("utf-8")))


@pytest.mark.parametrize(
    "page", list(filter(examples, PAGES)), ids=lambda page: page.relative_to(ROOT).as_posix()
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    with warnings.catch_warnings():
        warnings.simplefilter("default", ck.CkmrWarning)
        for match in examples(page):
            file, code = match.groups()
            if file:
                Path(file).write_text(code)
            else:
                above = "\n" * match.string.count("\n", 0, match.start(2))
                exec(compile(above + code, str(page), "exec"), namespace)
    plt.close("all")
