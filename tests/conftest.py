from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of real archive files, samples and benchmarks beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the real data in ../shared")
    return folder
