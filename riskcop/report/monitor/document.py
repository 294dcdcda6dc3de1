"""A risk check's result.json."""

from riskcop.monitor import RiskCheck
from riskcop.monitor.limits import LimitCheck
from riskcop.report.shared.documents import Document, heading
from riskcop.report.study.document import assessment_fields, replay_fields


def monitor_document(check: RiskCheck) -> Document:
    """Return the fields of result.json."""
    record, exposures = check.record, check.exposures
    return heading("risk", check) | {
        "date": check.date,
        "start": check.start,
        "observations": check.observations,
        "value": check.value,
        "breached": bool(check.breaches),
        "current": assessment_fields(check.current),
        "change_if_sold": check.positions["change_if_sold"],
        "groups": check.groups.reset_index(),
        "currencies": check.currencies.reset_index(),
        "proxied": check.proxied,
        "calibration": check.calibration and check.calibration.record.reset_index(),
        "limits": [_limit(limit) for limit in check.limits],
        "replays": [replay_fields(replay) for replay in check.replays],
        "stressed": check.stressed and vars(check.stressed),
        "record": {
            "periods": record.periods,
            "breaches": record.breaches,
            "traffic_light": record.traffic_light,
            "calibrated": record.is_calibrated,
            "dates": list(record.forecasts.index[record.forecasts["breached"]]),
        },
        "exposures": exposures.betas if exposures else {},
        "variance_explained": exposures and exposures.explained,
        "holdings": check.holdings and check.holdings.model_dump(mode="json"),
    }


def _limit(limit: LimitCheck) -> Document:
    names = ("name", "measure", "value", "max", "is_floor", "used", "breached", "benchmark")
    return {name: getattr(limit, name) for name in names}
