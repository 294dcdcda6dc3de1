"""A study's page and files."""
