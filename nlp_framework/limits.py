"""Limits on input. Each lies well above real use, and past each one the refusal is quick and cheap."""

# Files
TEXT_BYTES = 16_000_000  # a problem, suite or StRD file: room for several formulas of the greatest length
RESULT_BYTES = 250_000_000  # a saved result: room for the most parameters, each with its bounds
YAML_DEPTH = 64  # a problem file nests 4 deep, and the parser's time per token grows with the depth
YAML_VALUES = 250_000  # aliases expanded; so many parse in about a second, and more belong in a data file
TABLE_BYTES = 1_000_000_000  # a data file, or a workbook once unpacked: it is held in memory whole
TABLE_COLUMNS = 20_000  # more than a spreadsheet has; a wider header is no table
TABLE_LINE = 1_000_000  # characters in one of a table's first rows, which are split under every possible delimiter
TABLE_CELLS = 200_000_000  # lines times columns: short rows are padded, so the file's size does not bound this
SHEET_CELLS = 20_000_000  # the rectangle round a sheet's cells is stored densely, however few are filled

# Formulas
EXPRESSION_DEPTH = 200  # nested brackets and calls: keeps recursion clear of the interpreter's own limit
EXPRESSION_LENGTH = 1_000_000  # characters in one formula: a written-out sum of 10,000 terms is a fifth of this
NAME_LENGTH = 1_000  # characters in a name: room for a survey's question as a column's header
GRAPH_NODES = 4_000_000  # operations after short loops are unrolled: bounds the memory of a compiled problem
LOOP_STEPS = 7_000_000  # all the work of writing one problem out, in units of one operand: bounds the time to load
DERIVATIVE_STEPS = 12_000_000  # the same for a Jacobian, whose rows may each run through one shared sum
LOOP_ROWS = 10_000_000  # passes of one long loop, before its filter: each index is an array, of 80 MB at this length
ROW_STEPS = 4_000_000_000  # operands times rows, in all the long loops: an array takes a nanosecond or two for each
NONZEROS = 50_000_000  # the parameters and numbers that all their rows read, or a Hessian's terms: some 20 bytes each

# Problems and studies
PARAMETERS = 4_000_000  # each has a start and bounds of its own, and a name once the names are read
DENSE_PARAMETERS = 5_000  # for a method that stores an n by n matrix: 200 MB each
MATRIX_ENTRIES = 50_000_000  # any one dense matrix: 400 MB
GRID_SIZE = 10_000  # solver settings from one grid of options, which multiply
STUDY_RUNS = 5_000_000  # problems, starts and grids multiply; so many records fill some 10 GB
