"""Sizes past which input is refused rather than left to exhaust time or memory."""

CONFIG_BYTES = 8 * 2**20
DATA_FILE_BYTES = 256 * 2**20
NESTING = 32
VALUES = 1_000_000  # keys and values in a config, with aliases expanded
EXPRESSION_CHARACTERS = 500
PARAMETERS = 1_000
SWEEP_AXES = 16
SWEEP_POINTS = 1_000_000
OBSTACLES = 100_000
OBSTACLES_IN_SWEEP = 2_000_000  # over all the different sites
FEATURES = 500_000  # in a map file, buildings or not
PROPERTIES = 10_000_000  # features times columns
CORNERS = 2_000_000
TRIANGLES = 4_000_000  # in a scene
RASTER_CELLS = 26_000_000
LAYERS = 32
OPTIMIZED_KEYS = 10
SIZE_PARAMETER = 6_000  # of the largest particle that matters
TABLE_ROWS = 100_000
TABLE_CELLS = 3_000_000  # of a workbook's sheet
BINS = 100_000  # of one binned tally
BINS_IN_SWEEP = 10_000_000
PHOTONS = 10**15
ORDER = 100_000
LENGTH_M = 1e8
