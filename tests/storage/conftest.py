import importlib.util
import pickle
import pickletools
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def writer():
    """The script that writes the fixtures, which also defines their inputs and outputs."""
    path = Path(__file__).with_name("write_fixtures.py")
    spec = importlib.util.spec_from_file_location("write_fixtures", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="session")
def private_paths():
    """A function that lists what a value's pickle takes from private modules of ours."""

    def scan(value):
        # Protocol 2 spells out each module and name in one opcode.
        codes = pickletools.genops(pickle.dumps(value, protocol=2))
        paths = {text.replace(" ", ".") for code, text, _ in codes if code.name == "GLOBAL"}
        ours = [path for path in paths if path.startswith("cardiosleep")]
        return sorted(path for path in ours if "._" in path.rpartition(".")[0])

    return scan
