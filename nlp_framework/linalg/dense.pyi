from typing import Self

class StreamingQR:
    def __new__(cls, most_columns: int) -> Self: ...
