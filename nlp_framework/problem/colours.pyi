import numpy as np

from nlp_framework.linalg.sparse import Pattern

def colour_columns(pattern: Pattern) -> np.ndarray: ...
