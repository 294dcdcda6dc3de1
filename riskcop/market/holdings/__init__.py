"""Brokers' files read as positions."""
