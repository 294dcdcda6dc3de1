"""The figures that Ghosh and Lu report."""

# Mean modal degrees. The paper's panels are unnamed, and are taken in the order of its text.
DEGREES = {
    "Frank -2": (22.52, 24.01),
    "Frank -1": (22.46, 23.17),
    "Frank 1": (23.29, 24.83),
    "Frank 2": (22.82, 22.17),
    "Clayton 1": (23.94, 21.69),
    "Gumbel 2": (22.58, 22.16),
    "Independent": (22.34, 20.87),
    "Asymmetric": (21.08, 22.92),
}

# Mean, variance and mean squared error of each estimator of rho, and the share of estimates above 1.
RHO = {
    ("Independent", "ECBC"): (0.007, 0.008, 0.009, 0),
    ("Independent", "Empirical"): (-0.015, 0.014, 0.015, 0),
    ("Clayton 0.5", "ECBC"): (0.294, 0.007, 0.008, 0),
    ("Clayton 0.5", "Empirical"): (0.287, 0.028, 0.029, 0),
    ("Clayton 1", "ECBC"): (0.477, 0.007, 0.008, 0),
    ("Clayton 1", "Empirical"): (0.519, 0.039, 0.040, 0.03),
    ("Clayton 2", "ECBC"): (0.680, 0.004, 0.006, 0),
    ("Clayton 2", "Empirical"): (0.732, 0.050, 0.051, 0.12),
}

PROBABILITY_EQUAL = {"FGM -1": 0.08, "Independent": 0.08, "Gaussian 0.5": 0.13, "t, d = 3": 0}

# Integrated squared bias and integrated variance, times 10,000, by sample size. IMSE is their sum.
ERRORS = {
    ("FGM -1", "ECBC"): {25: (0.29, 3.46), 50: (0.07, 2.72), 100: (0.10, 1.28)},
    ("FGM -1", "Beta"): {25: (0.30, 5.24), 50: (0.09, 3.27), 100: (0.02, 2.17)},
    ("FGM -1", "Bernstein"): {25: (0.83, 1.52), 50: (0.51, 1.33), 100: (0.07, 1.08)},
    ("FGM -1", "Equal"): {100: (0.09, 1.37)},
    ("Independent", "ECBC"): {25: (0.68, 2.37), 50: (0.31, 2.33), 100: (0.13, 1.89)},
    ("Independent", "Beta"): {25: (0.02, 5.11), 50: (0.03, 4.02), 100: (0.01, 2.25)},
    ("Independent", "Equal"): {100: (0.20, 2.16)},
    ("Gaussian 0.5", "ECBC"): {25: (1.72, 2.51), 50: (0.79, 1.67), 100: (0.36, 0.71)},
    ("Gaussian 0.5", "Beta"): {25: (0.26, 4.78), 50: (0.16, 3.03), 100: (0.20, 1.81)},
    ("Gaussian 0.5", "Bernstein"): {25: (6.82, 2.28), 50: (3.09, 1.42), 100: (1.27, 1.06)},
    ("Gaussian 0.5", "Equal"): {100: (0.30, 0.83)},
    ("t, d = 3", "ECBC"): {25: (0.41, 6.76), 50: (0.30, 4.26), 100: (0.11, 2.67)},
    ("t, d = 3", "Beta"): {25: (0.27, 7.55), 50: (0.15, 5.05), 100: (0.04, 3.07)},
    ("t, d = 3", "Equal"): {100: (0.19, 2.79)},
}
