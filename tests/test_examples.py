"""The example scripts and the README's code run."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from cardiosleep.datasets import simulate_night
from cardiosleep.io import write_edf

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_example(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    plt.close("all")
    assert capsys.readouterr().out
    if script.name == "demo.py":
        assert plt.imread(tmp_path / "demo-output/hypnogram.png").std() > 0


def test_readme(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_edf(simulate_night(hours=0.5, channels="ecg"), "night.edf")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S):
        exec(block, names)
    assert len(names["hypnogram"]) == 60
    assert len(names["predicted"]) == len(names["data"].target)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))], ids=lambda p: p.name
)
def test_links_between_pages(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
