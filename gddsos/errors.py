"""The exceptions of both packages."""

from typing import Any


class GddsosError(Exception):
    """Base of every error that gddsos raises on purpose."""


class InputError(GddsosError, ValueError):
    """The input is malformed or makes no sense; the message names the cause and the place."""


class TooLargeError(InputError):
    """The request passes a stated limit; the message gives its size and what to try."""


class SolverError(GddsosError):
    """No solver gave an answer that can be trusted."""


class NoCertificateError(GddsosError):
    """No proof was found. That alone does not mean that the claim is false.

    Attributes:
        point: A point where the claim fails, if one was found, else None. Its values are floats,
            or Fractions if it comes from `hierarchies.certify`.
    """

    def __init__(self, message: str, point: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.point = point


class VerificationError(GddsosError):
    """A certificate does not prove its claim."""


class CertificateFormatError(VerificationError, InputError):
    """A file is no certificate that this release can read."""


class MissingExtraError(GddsosError, ImportError):
    """An optional dependency is not installed; the message gives the command that installs it."""
