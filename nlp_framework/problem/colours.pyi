import numpy as np

from nlp_framework.linalg.sparse import Pattern

class ColouredDifferences: ...

def colour_columns(pattern: Pattern) -> np.ndarray: ...
