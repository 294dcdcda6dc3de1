"""The methods that solve a programme. ``engine`` chooses among them."""
