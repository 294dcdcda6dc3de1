"""Holdings and target weights in, orders and a ledger entry out.

It imports nothing: a run withdraws the last one's orders before it loads anything that is slow or could fail to load.
"""
