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


@pytest.fixture
def run(capsys):
    """Run the command, and return its exit code, output and errors."""
    from spectral_dep.cli import main

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run
