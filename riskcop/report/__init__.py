"""Results drawn as HTML, figures, CSV, JSON and Excel. This layer computes no statistics."""

from riskcop.report.writing import result_json, write_report

__all__ = ["result_json", "write_report"]
