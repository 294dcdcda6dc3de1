"""This checkout against release 1.0.0 and the fastest peer, as ratios taken in one run."""
