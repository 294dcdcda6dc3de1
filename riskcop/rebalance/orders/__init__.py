"""From the target weights to orders, and the account that they lead to."""
