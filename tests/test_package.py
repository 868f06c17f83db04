"""The built wheel, and the rules on imports."""

import ast
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import cardiosleep as cs

ROOT = Path(__file__).parent.parent
LAYERS = [
    ["core"],
    ["dsp"],
    ["io"],
    ["preprocessing"],
    ["features"],
    ["metrics", "model_selection"],
    ["classifiers", "feature_selection"],
    ["datasets"],
    ["studies"],
    ["staging"],
    ["report"],
    ["batch"],
    ["cli"],
]
LEVEL = {package: level for level, layer in enumerate(LAYERS) for package in layer}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_up_and_never_into_scikit_learn_internals():
    sources = list((ROOT / "cardiosleep").glob("*/**/*.py"))
    assert sources
    for path in sources:
        own = LEVEL[path.relative_to(ROOT / "cardiosleep").parts[0]]
        for top, *rest in (name.split(".") for name in imported_by(path)):
            if top == "cardiosleep" and rest and rest[0] in LEVEL:
                assert LEVEL[rest[0]] <= own, (path, rest)
            if top == "sklearn" and rest != ["utils", "_safe_indexing"]:  # documented as public
                assert not any(part.startswith("_") for part in rest), (path, rest)


def test_the_top_level_is_light():
    code = "import sys, cardiosleep.cli; print(*sys.modules)"
    assert "numpy" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()


@pytest.mark.parametrize("name", dir(cs))
def test_top_level_names_resolve(name):
    assert getattr(cs, name) is not None


def test_the_wheel_has_all_that_the_package_needs(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert "cardiosleep/py.typed" in wheel.namelist()
        assert 0 < sum(f.file_size for f in wheel.filelist if f.filename.endswith(".npz")) < 2e6
    code = "import cardiosleep as cs; print(cs.__file__, len(cs.load_stager(stages=5).classes_))"
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert output.decode().strip() == f"{tmp_path / 'site/cardiosleep/__init__.py'} 5"
