"""Where two JSON values differ."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

# Projections and special functions differ in their last digits from one machine to the next.
_CLOSE = 1e-7
_MOST_SHOWN = 8
_ABSENT = object()


def differences(stored: Any, fresh: Any, path: str) -> list[str]:
    """One line for each of the first few differences. Integers and text must match exactly.

    >>> differences({"cost": 32, "ties": 7}, {"cost": 33, "ties": 7}, "optimum")
    ['optimum.cost: the file has 32, recomputed 33']
    """
    found = _walk(stored, fresh, path)
    lines = list(islice(found, _MOST_SHOWN))
    return [*lines, f"and {more:,} more"] if (more := sum(1 for _ in found)) else lines


def _walk(stored: Any, fresh: Any, path: str) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for key in {**stored, **fresh}:
            yield from _walk(stored.get(key, _ABSENT), fresh.get(key, _ABSENT), f"{path}.{key}")
    elif isinstance(stored, list) and isinstance(fresh, list):
        if len(stored) != len(fresh):
            yield f"{path}: the file has {len(stored):,} items, recomputed {len(fresh):,}"
        elif stored != fresh:
            for index, pair in enumerate(zip(stored, fresh, strict=True)):
                yield from _walk(*pair, f"{path}[{index}]")
    elif not _same(stored, fresh):
        yield f"{path}: the file has {_shown(stored)}, recomputed {_shown(fresh)}"


def _same(stored: Any, fresh: Any) -> bool:
    if isinstance(stored, float) and isinstance(fresh, float):
        return math.isclose(stored, fresh, rel_tol=_CLOSE, abs_tol=1e-12)
    return bool(stored == fresh)


def _shown(value: Any) -> str:
    text = "nothing" if value is _ABSENT else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:59]}…"
