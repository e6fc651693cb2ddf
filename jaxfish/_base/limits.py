"""The largest inputs that jaxfish takes.

They lie far above real use, and turn a slip into a quick refusal.
"""

FILE_BYTES = 200 * 2**20  # of an input file, also once it is unpacked
WORKBOOK_CELLS = 10_000_000  # from A1 to the last filled row and column, over all sheets
R_OBJECTS = 3_000_000  # of an R file, with each string counted as one
AGES = 200
ASSESSED_YEARS = 1_000
FUTURE_YEARS = 5_000
ITERATIONS = 10_000_000
INNER_ITERATIONS = 100_000  # of an MSE's forecast
DRAWS = 500_000_000  # years x iterations: 4 GB of deviations
CELLS = 100_000  # scenarios x betas
TRAJECTORY_ROWS = 20_000_000  # that a study writes
PATHS = 20_000  # of the search for the most profitable effort
BREAK_COMBINATIONS = 20_000  # of the years in which recruitment regimes may change
REFITS = 100_000  # of a bootstrap
REPLICATES = 20_000  # of an assessment
POSTERIOR_DRAWS = 100_000  # of one chain, and of those that a projection takes
RESULT_BYTES = 4 * 2**30  # of a saved posterior or table that is read again
SEED = 2**63 - 1
