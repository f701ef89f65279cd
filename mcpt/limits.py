"""Sizes past which input is refused rather than left to exhaust time or memory."""

CONFIG_BYTES = 8 * 2**20
DATA_FILE_BYTES = 64 * 2**20
NESTING = 32
VALUES = 1_000_000  # keys and values in a config, with aliases expanded
EXPRESSION_CHARACTERS = 500
PARAMETERS = 1_000
SWEEP_AXES = 16
SWEEP_POINTS = 1_000_000
OBSTACLES = 100_000
OBSTACLES_IN_SWEEP = 2_000_000  # over all the different sites
CORNERS = 2_000_000
CURVE_ROWS = 100_000
TIME_BINS = 100_000
TIME_BINS_IN_SWEEP = 10_000_000
PHOTONS = 10**15
ORDER = 100_000
LENGTH_M = 1e8
