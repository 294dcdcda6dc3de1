"""One run of a rebalance: return the date's recorded decision, or make and record it."""

from collections.abc import Iterator
from decimal import localcontext
from typing import Any

from riskcop.errors import InputError
from riskcop.market.money import EXACT
from riskcop.parallel import Runner
from riskcop.rebalance.changes import changes
from riskcop.rebalance.deciding import decide
from riskcop.rebalance.decision import Entry, Rebalance
from riskcop.rebalance.doubts import holdings_doubts
from riskcop.rebalance.ledger import Ledger
from riskcop.rebalance.situation import Request, Situation, accepted_prices, observe
from riskcop.strategy import Strategy


def run_rebalance(request: Request, ledger: Ledger, **execution: Any) -> Rebalance:
    """The caller holds the state's lock, unless this is a dry run. ``execution`` goes to ``Runner.open``."""
    with localcontext(EXACT):
        situation, settings = observe(request), _settings(request.strategy)
        notices = tuple(_date_notices(request, situation, ledger.latest()))
        if standing := ledger.standing(situation.date):
            differences = changes(standing.decision, ledger.prices(standing), situation, settings)
            if not differences:
                return Rebalance(
                    decision=standing.decision,
                    entry=standing,
                    repeat=True,
                    dry_run=request.dry_run,
                    notices=notices,
                )
            notices += (_conflict(request, standing, differences),)
        accepted = accepted_prices(situation, request.accept_prices)
        doubts = list(holdings_doubts(situation, ledger.latest(before=situation.date)))
        with Runner.open(**execution) as runner:
            decision = decide(situation, settings, accepted, doubts, runner)
    entry = None if request.dry_run else ledger.record(decision, situation.market.table, standing)
    return Rebalance(decision=decision, entry=entry, repeat=False, dry_run=request.dry_run, notices=notices)


def _settings(strategy: Strategy) -> dict[str, Any]:
    """Paths are made absolute, so that ``history`` finds the files from any working folder."""
    settings = strategy.model_dump(mode="json")
    settings["data"]["files"] = [str(path.expanduser().absolute()) for path in strategy.data.files]
    return settings


def _date_notices(request: Request, situation: Situation, latest: Entry | None) -> Iterator[str]:
    if request.as_of and request.as_of != situation.date:
        yield f"{request.as_of} is not a completed trading day, so the decision is as of {situation.date}."
    if latest and latest.decision.date > situation.date:
        yield f"These orders are for {situation.date}, and the ledger has a later decision, of {latest.decision.date}."


def _conflict(request: Request, standing: Entry, differences: list[str]) -> str:
    """Refuse to decide a date again unasked; or else return the warning that goes with doing so."""
    day, reasons = standing.decision.date, " ".join(differences)
    if request.supersede:
        verb = "would supersede" if request.dry_run else "supersedes"
        return f"This {verb} decision {standing.id}, whose orders must not be placed as well. {reasons}"
    if request.dry_run:
        return f"A real run would need --supersede, as {day} is already decided on other inputs. {reasons}"
    listed = "".join(f"\n  {difference}" for difference in differences)
    raise InputError(
        f"{day} is already decided on other inputs, as decision {standing.id}.{listed}\n"
        "To decide it again, run with --supersede. The earlier decision stays in the ledger, and "
        "`riskcop history --json` shows its orders."
    )
