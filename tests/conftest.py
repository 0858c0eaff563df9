import os
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("agg")


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings, which is not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SPECTRAL_DEP_DATA", default))
    if not folder.is_dir():
        message = "The real recordings are missing. Set SPECTRAL_DEP_DATA to their folder."
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(message)
    return folder
