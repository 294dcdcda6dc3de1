"""Assets that do not share their dates: holidays, frequencies, closing hours, halts and ends."""
