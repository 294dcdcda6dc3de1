"""One run of a rebalance: return the date's recorded decision, or make and record it."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import localcontext
from typing import Any

from riskcop.errors import InputError, some_of
from riskcop.market.holdings import HoldingsSummary
from riskcop.market.money import EXACT
from riskcop.parallel import Runner
from riskcop.rebalance.inputs.dates import closure_warnings
from riskcop.rebalance.inputs.gathering import RebalanceInputs, gather_inputs
from riskcop.rebalance.inputs.prices import accepted_prices
from riskcop.rebalance.inputs.warnings import holdings_warnings
from riskcop.rebalance.orders.planning import plan_trades
from riskcop.rebalance.orders.recording import record_plan
from riskcop.rebalance.request import Request
from riskcop.rebalance.state.changes import changes
from riskcop.rebalance.state.ledger import Ledger
from riskcop.rebalance.state.records import DecisionRecord, Entry
from riskcop.strategy import Strategy


@dataclass(frozen=True)
class Rebalance:
    """What one run has to show."""

    decision: DecisionRecord
    entry: Entry | None
    """None in a dry run that found no such decision recorded."""
    repeat: bool
    dry_run: bool
    holdings: HoldingsSummary
    """What this run read."""
    notices: tuple[str, ...]
    """Warnings about this run rather than about the decision."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """The run's warnings, and then the decision's."""
        return (*self.notices, *self.decision.warnings)


def run_rebalance(request: Request, ledger: Ledger, **execution: Any) -> Rebalance:
    """The caller holds the state's lock, unless this is a dry run. ``execution`` goes to ``Runner.open``."""
    with localcontext(EXACT):
        inputs, settings = gather_inputs(request), _settings(request.strategy)
        notices = tuple(_date_notices(request, inputs, ledger.latest()))
        if standing := ledger.standing(inputs.date):
            differences = changes(standing.decision, ledger.prices(standing), inputs, settings)
            if not differences:
                unrecorded = [
                    one for one in inputs.holdings.warnings if one not in standing.decision.warnings
                ]
                return Rebalance(
                    decision=standing.decision,
                    entry=standing,
                    repeat=True,
                    dry_run=request.dry_run,
                    holdings=inputs.summary,
                    notices=(*notices, *unrecorded),
                )
            notices += (_conflict(request, standing, differences),)
        decision = _new_decision(inputs, request, ledger.latest(before=inputs.date), execution)
    entry = None if request.dry_run else ledger.record(decision, inputs.market.table, standing)
    return Rebalance(
        decision=decision,
        entry=entry,
        repeat=False,
        dry_run=request.dry_run,
        holdings=inputs.summary,
        notices=notices,
    )


def _new_decision(
    inputs: RebalanceInputs, request: Request, previous: Entry | None, execution: dict[str, Any]
) -> DecisionRecord:
    accepted = accepted_prices(inputs.market, inputs.closures, request.accept_prices)
    warnings = [
        *holdings_warnings(inputs, previous),
        *closure_warnings(inputs.closures, inputs.date, accepted),
        *inputs.warnings,
        *inputs.holdings.warnings,
    ]
    if accepted:
        warnings.append(
            f"The doubtful last price of {some_of(accepted, 100)} is used, as --accept-price asks."
        )
    with Runner.open(**execution) as runner:
        plan = plan_trades(inputs, accepted, runner)
        return record_plan(plan, inputs, _settings(request.strategy), accepted, warnings)


def _settings(strategy: Strategy) -> dict[str, Any]:
    """Paths are made absolute, so that ``history`` finds the files from any working folder."""
    settings = strategy.model_dump(mode="json")
    for key, paths in (("files", strategy.data.files), ("rates", strategy.data.rates)):
        settings["data"][key] = [str(path.expanduser().absolute()) for path in paths]
    return settings


def _date_notices(request: Request, inputs: RebalanceInputs, latest: Entry | None) -> Iterator[str]:
    if request.as_of and request.as_of != inputs.date:
        yield f"{request.as_of} is not a completed trading day, so the decision is as of {inputs.date}."
    if latest and latest.decision.date > inputs.date:
        yield f"These orders are for {inputs.date}, and the ledger has a later decision, of {latest.decision.date}."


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
