"""Series that do not share their dates: frequencies, weekends, halts and ends."""
