"""Letting a PICOS expression stand on the left of our polynomials, as in `t - p`.

PICOS refuses an operand that it cannot load as a constant. An instance of its abstract class `Set`
is asked for the reflected operation instead, whatever its shape. So our classes are registered as
virtual subclasses of `Set`, which replaces nothing in PICOS.
"""

import sys
from typing import Any

_registered = False


class RightOperand:
    """A base for classes whose reflected operators take PICOS expressions."""

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        # PICOS may be imported after a polynomial is made, and is too slow to import here. Its
        # `isinstance` reads this attribute first, which is the one moment that is always in time.
        global _registered
        if not _registered and hasattr(expressions := sys.modules.get("picos.expressions"), "Set"):
            expressions.Set.register(RightOperand)  # type: ignore[union-attr]
            _registered = True
        return type(self)

    @property
    def refined(self) -> Any:
        """For PICOS, which asks each operand for its simplest form."""
        return self

    @property
    def type(self) -> Any:
        """For PICOS, which predicts comparisons: it leaves those with a set to the other side."""
        if "picos" not in sys.modules:
            raise AttributeError("type")
        return sys.modules["picos"].Ball().type
