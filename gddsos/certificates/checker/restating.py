"""Rules that restate a problem: they may change the goal, the constraints and the box."""

from collections.abc import Callable
from typing import Any

RULES: dict[str, Callable[[Any, Any], list[Any]]] = {}
