"""An account's state folder: its lock, its ledger, and what can be learnt from the ledger."""
