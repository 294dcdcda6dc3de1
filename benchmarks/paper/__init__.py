"""The simulation studies of Ghosh and Lu, rerun at their sizes with ``python -m benchmarks.paper``."""
