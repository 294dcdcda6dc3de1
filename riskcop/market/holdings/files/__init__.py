"""A holdings file read as a statement, without knowing any prices.

The file is cut into ``blocks`` under their ``header``. Those that list positions give ``records`` of text, of which
``snapshots`` keeps one account on one date. These become ``lots``, less the ``totals`` that repeat other rows.
"""
