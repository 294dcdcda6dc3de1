import pytest


@pytest.fixture(autouse=True, scope="module")
def few_scenarios():
    """Where a test needs precision, it sets simulation.scenarios."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("riskcop.forecast.forecaster._FRESH_SCENARIOS", 10_000)
        patch.setattr("riskcop.forecast.series._FEWEST_SCENARIOS", 2_000)
        patch.setattr("riskcop.monitor.record._SCENARIOS", 2_000)
        yield
