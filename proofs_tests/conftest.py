import json
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from blockproof.checks.verifying.routes import QUICK, THOROUGH
from blockproof.cli import main

ROOT = Path(__file__).parent.parent

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=25, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=500, derandomize=False, **_COMMON)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def depth(request):
    return THOROUGH if request.config.getoption("--hypothesis-profile") == "thorough" else QUICK


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def real_data():
    """The LaLonde and NHANES files are under the GPL, so the project does not hold them."""
    folder = Path(os.environ.get("BLOCKPROOF_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "lalonde_cem.csv").exists():
        pytest.skip("the LaLonde and NHANES files are absent; set BLOCKPROOF_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def has_estimatr():
    load = ["Rscript", "-e", "library(estimatr)"]
    return bool(shutil.which("Rscript")) and subprocess.run(load, capture_output=True).returncode == 0


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def refused(self, *words):
        """One message, with these words in it, and exit status 2."""
        assert (self.status, self.out) == (2, "")
        assert self.err.startswith("Error: ")
        assert all(word in self.err for word in words), self.err
        return True


@pytest.fixture
def run(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([*map(str, arguments)])
        return Run(int(stop.value.code or 0), *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """Write a file, and return its path."""

    def write(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write
