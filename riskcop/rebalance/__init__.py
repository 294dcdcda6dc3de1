"""Holdings and target weights in, orders and a ledger entry out."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from riskcop.rebalance.valuation import current_weights

__all__ = ["current_weights"]


def __getattr__(name: str) -> Any:
    # A run withdraws the last one's orders before it loads anything that is slow or could fail to load.
    if name == "current_weights":
        from riskcop.rebalance.valuation import current_weights

        return current_weights
    raise AttributeError(name)
