"""What a decision rests on: its date, the prices and rates of that date, and the holdings."""
