import pytest

from riskcop.errors import InfeasibleError


@pytest.fixture
def unexplained(monkeypatch):
    """Skip the search for the cause of a conflict, which is slow, where only the verdict is tested."""
    monkeypatch.setattr("riskcop.portfolio.problem.explain", lambda *_: InfeasibleError("unexplained"))
