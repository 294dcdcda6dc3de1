"""What a decision may know: the assets that take part, and their returns up to its date."""
