"""Users' files and tables, in whichever layout they have, read as prices.

``reading`` joins files. ``sheets`` finds the sheets of each that hold prices, ``layout`` works out what a
sheet's rows and columns are, and ``series`` picks those that ``cells`` reads and ``tabulating`` arranges.
``frames`` takes tables passed from Python. Both ways end in the checks of ``duplicates`` and ``values``.
"""
