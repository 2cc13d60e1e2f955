"""A map's cells, as bytes that the planner reads in place."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from ._native import _Map


def split_map(scenario: Mapping[str, Any]) -> tuple[dict[str, Any], _Map | None]:
    """Takes the map out of a scenario, unless it is the name of a file."""
    rest = dict(scenario)
    if isinstance(rest.get("map"), np.ndarray):
        raise _refusal("an array has no scale; give a dict of cells, resolution and origin")
    if not isinstance(rest.get("map"), Mapping):
        return rest, None
    place = dict(rest.pop("map"))
    if "cells" not in place:
        raise _refusal("`cells` is missing")
    cells = np.asanyarray(place.pop("cells"))
    if type(cells) is not np.ndarray and np.ma.is_masked(cells):
        raise _refusal("some cells are masked; fill them, with -1 if they are unknown")
    if cells.ndim != 2 or cells.dtype.kind not in "biu":
        found = f"{cells.dtype} of shape {cells.shape}"
        raise _refusal(f"expected rows of booleans or whole numbers as cells, found {found}")
    is_mask = cells.dtype.kind == "b"
    if not is_mask and cells.size:
        _check_occupancies(int(cells.min()), int(cells.max()))
    packed = np.ascontiguousarray(cells, dtype=np.bool_ if is_mask else np.int8)
    return rest, (packed.view(np.uint8), is_mask, place)


def _check_occupancies(least: int, most: int) -> None:
    """Refuses an image's greys, and ones for walls: either would have walls read as free space."""
    if least < -1 or most > 100:
        raise _refusal(f"cells are from {least} to {most}, but an occupancy is 0 to 100, or -1")
    if most == 1:
        raise _refusal("no cell is over 1, but a wall is 100; if 1 means solid, give booleans")


def _refusal(cause: str) -> ValueError:
    return ValueError(f"scenario: map: {cause}")
