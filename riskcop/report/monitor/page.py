"""A risk check's page."""

from riskcop.monitor import RiskCheck
from riskcop.monitor.record import LEVEL, MOST_BREACHES
from riskcop.report.shared.charts.breaches import breach_chart
from riskcop.report.shared.page import page_files

_MOST_LEADING = 15


def monitor_page(check: RiskCheck) -> dict[str, bytes]:
    """Return report.html and its figure."""
    forecasts, figures = check.record.forecasts, {}
    if len(forecasts) > 1:
        figures["record"] = breach_chart(
            forecasts.index, forecasts["realised_return"], forecasts["var"], forecasts["breached"], LEVEL
        )
    positions = check.positions
    # A large hedge matters as much as a large risk.
    largest = (
        positions["contribution"].abs().nlargest(_MOST_LEADING + (len(positions) == _MOST_LEADING + 1)).index
    )
    is_leading = positions.index.isin(largest)
    return page_files(
        "monitor/page.html",
        figures,
        check=check,
        strategy=check.strategy,
        leading=positions[is_leading],
        others=positions[~is_leading],
        limits=sorted(check.limits, key=lambda limit: not limit.breached),
        most_breaches=MOST_BREACHES,
    )
