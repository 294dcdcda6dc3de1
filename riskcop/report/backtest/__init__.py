"""A backtest's page and files."""
