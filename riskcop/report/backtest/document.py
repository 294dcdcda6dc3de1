"""A backtest's result.json."""

from riskcop.backtest import Backtest
from riskcop.report.shared.documents import Document, heading


def backtest_document(backtest: Backtest) -> Document:
    """Return the fields of result.json."""
    return heading("backtest", backtest) | {
        "rule": backtest.rule,
        "start": backtest.growth.index[0],
        "end": backtest.growth.index[-1],
        "performance": backtest.performance.reset_index(),
        "scores": backtest.scores.reset_index(),
        "verdicts": backtest.verdicts,
        "decisions": backtest.decisions,
    }
