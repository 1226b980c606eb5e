"""What an engine needs to fit either tree model."""

from typing import NamedTuple


class Settings(NamedTuple):
    """Keep to these types, and Numba compiles once."""

    sizes: tuple[int, int]  # the number of reference rows and of test rows
    trees: int
    depth: int
    bins: int
    rate: float
    penalty: float
    least_weight: float
    start: float  # the output before the first tree
    draws: tuple[int, int]  # how many reference and test rows each tree sees
    logistic: bool  # otherwise the RuLSIF loss, to which the remaining fields belong
    alpha: float = 0.0
    noise: float = 0.0

    @property
    def weights(self) -> list[float]:
        """Of a reference row and a test row. The RuLSIF loss counts both samples equally."""
        return [1.0 if self.logistic else max(self.draws) / drawn for drawn in self.draws]

    @property
    def chances(self) -> int:
        """How many random numbers a tree takes: one for each row that it leaves out."""
        return sum(self.sizes) - sum(self.draws)
