from collections.abc import Sequence
from os import PathLike
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__all__ = ["Finished", "__version__", "plan", "sim"]
__version__: str

_File: TypeAlias = str | PathLike[str]
_Map: TypeAlias = tuple[NDArray[np.uint8], bool, dict[str, Any]]
_Given: TypeAlias = tuple[
    _File | dict[str, Any], _Map | None, Sequence[_File], dict[str, Any], float
]

@final
class Finished:
    def warnings(self) -> list[str]: ...
    def report(self) -> str: ...
    def columns(self) -> dict[str, NDArray[np.float64]]: ...
    def svg(self) -> str: ...

def plan(given: _Given) -> Finished: ...
def sim(
    given: _Given,
    follower: str,
    lidar: float | None,
    shift_time: float | None,
    seed: int,
    time_limit: float,
) -> Finished: ...
