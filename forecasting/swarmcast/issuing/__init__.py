"""The way of a request, which `Forecaster.issue` takes once, in this order:

1. `files` reads what is not yet a table of `time` and `load`.
2. `rows` checks the tables, and turns them into arrays.
3. `request` works out what is to be forecast, puts the rows on the grid, and cleans them.
4. `checks` finds missing inputs, and what to warn of.
5. `forecasting` runs the ensemble, or a `fallback`, and gives a `forecast`.
"""
