"""A rebalance's page and files."""
