import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def data_dir():
    """The real recordings. Without the variable a test skips; with it a missing file fails."""
    folder = os.environ.get("CARDIOSLEEP_DATA")
    if not folder:
        pytest.skip("CARDIOSLEEP_DATA is not set")
    assert Path(folder).is_dir(), f"CARDIOSLEEP_DATA={folder} is not a folder"
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def slpdb(data_dir):
    from cardiosleep.datasets import load_slpdb

    return load_slpdb(data_dir / "slpdb")
