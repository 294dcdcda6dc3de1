import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """What release 1.0.0 stored, as record.py made it. The archive must never be written again."""
    folder = tmp_path_factory.mktemp("release")
    shutil.unpack_archive(Path(__file__).with_name("1.0.0.tar.xz"), folder, filter="data")
    return folder


@pytest.fixture
def old_desk(stored, tmp_path, monkeypatch):
    """A copy of the stored files that a test may change, as the working folder."""
    monkeypatch.chdir(shutil.copytree(stored, tmp_path / "desk"))
    return Path.cwd()
