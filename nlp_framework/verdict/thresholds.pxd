# The thresholds that several parts of the verdict share. Each one's C name is its value, so the compiler folds it.

cdef extern from * nogil:
    # The `optimality` that is convergence whatever ended the run; that passes; that passes if the step is as small.
    # Squared, they are shares of the objective: the first is near its rounding, and the last keeps eight digits.
    const double CONVERGED_BELOW "1e-6"
    const double PASSES_BELOW "1e-5"
    const double ACCEPTABLE_BELOW "1e-4"

    # A difference of two values, the lower of them the least of many, can be this many times the noise of one.
    const double NOISE_FACTOR "4.0"

    # A constraint is at its limit within this share of its terms: the violation that is allowed on its other side.
    const double AT_LIMIT "1e-9"

    # A sum of squares that starts below this has underflowed, or soon will: its value shows nothing.
    const double UNSQUARED_BELOW "1e-280"

    # Noise above this share of both the objective and the progress hides the problem itself, and excuses nothing.
    const double ROUGHEST "1e-3"
    # A rung that is to confirm the model stands where that promises a rise of this many levels.
    const double CLEAR_RISE "16.0"
    # Where the model has nothing to say, a ladder starts at this share of the sizes: cubic terms are still hidden.
    # It is no round number, so that no rung lands just where a problem in round units is level again.
    const double FIRST_LENGTH "0.93e-6"

cdef enum:
    MOST_DENSE = 200        # parameters; beyond, the check keeps to O(n) memory unless there are rows
    MOST_DIRECTIONS = 24    # of one kind that are searched one by one; the rest only in combinations
    COMBINATIONS = 8        # tried with signs in no pattern: a product of three has the right sign in half of them
