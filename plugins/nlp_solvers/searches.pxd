# The options of the line searches that other options switch off.

from nlp_framework.core.run cimport Run
from nlp_framework.numerics.line_search cimport longest_first_trial


cdef inline double search_precision(Run run, int line_search, given, double default) except -1:
    """Sigma. A search that accepts by values keeps the default, for its last steps, which go by slopes."""
    if 2 <= line_search <= 5:
        return default if given is None else given
    run.ignore("line_search_precision", "only the searches 2 to 5 accept a step by its slope")
    return default


cdef inline int ignore_long_instep(Run run, instep, dampstep) except -1:
    """For a method whose direction has a natural length."""
    if instep is not None and instep >= longest_first_trial(dampstep):
        run.ignore("instep", f"the first trial of a search is never longer than {longest_first_trial(dampstep):g}")
    return 0
