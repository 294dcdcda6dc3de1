"""A risk check as a page, a workbook and JSON."""
