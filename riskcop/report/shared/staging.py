"""The old home of ``publish``."""

from riskcop.output import PAGE, publish

__all__ = ["PAGE", "publish"]
