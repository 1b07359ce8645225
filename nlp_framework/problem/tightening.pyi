import numpy as np

def tighten(
    lower: np.ndarray, upper: np.ndarray, parameters: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray: ...
