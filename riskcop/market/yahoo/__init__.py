"""Prices downloaded from Yahoo, and their cache."""
