"""Does production.toml lower the risk that is realised, and do its forecasts hold?"""
