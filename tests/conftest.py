import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# A test that gives no `workers` starts none: they would cost time, and miss what the test has patched.
os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/ and reference/, which the project may not carry itself."""
    folder = os.environ.get("RISKCOP_TEST_DATA")
    if not folder:
        pytest.skip("RISKCOP_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("RISKCOP_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
