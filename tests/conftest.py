import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from sunloop.commands.app import main
from tests.scenarios import ROOT

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Finds a file of other people's data, which is read in place and is no part of the project."""
    folder = Path(os.environ.get("SUNLOOP_SHARED", ROOT.parent / "shared"))

    def find(name):
        if not (folder / name).exists():
            stop = pytest.fail if os.environ.get("SUNLOOP_REQUIRE_SHARED") else pytest.skip
            stop(f"the reference file {name} is not in {folder}")
        return folder / name

    return find


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        out, err = capsys.readouterr()
        document = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(status=stop.value.code, out=out, err=err, json=document)

    return run
