"""riskcop beside other CVaR optimisers. ``timing.time_solver`` times any of them on given programmes."""
