"""The checker. It trusts no solver: it uses the standard library and exact arithmetic only.

- `reading`: the file and its numbers.
- `shapes`: the type of every field.
- `algebra`: polynomials over the integers, and intervals.
- `claim`: what a certificate about polynomials states.
- `definitions`: the variables of a claim that stand for reciprocals, roots and extremes.
- `powers`: the ranges of real powers, and the lines that bound them.
- `matrices`: the semidefinite matrices of a claim, and the rule that makes inequalities of them.
- `identity`: nonnegative multipliers, and the remainder that they leave.
- `shifting`: polynomials in the coordinates of one box after another.
- `chart`: the remainder of an identity on a box.
- `workspace`: what the boxes of a proof share.
- `steps`: the rules that cover a box with proofs.
- `restating`: the rules that restate a problem.
- `reasoning`: lemmas, cases and new variables.
- `changing`: symmetry, and changes of variables.
- `infinity`: the rules that make an unbounded set compact.
- `curves`: the proof that an objective has no bound.
- `versions`: which version of the format a proof needs.
- `tensors`: certificates of H+ membership and of eigenvalue brackets.
- `subject`: whether a claim is about a given problem or tensor.
"""

from typing import Any

from gddsos.certificates.checker import reading
from gddsos.errors import CertificateFormatError, VerificationError


def verify(certificate: Any, problem: Any = None) -> Any:
    """Check a certificate exactly, and return the claim that it proves.

    Args:
        certificate: The path of a saved certificate, a Certificate, or its parsed JSON.
        problem: A `hierarchies.Problem`, or a tensor or an array. If given, the claim must be
            about it. For a `hierarchies.Inequality`, the claim must prove it.

    Returns:
        The claim. It prints as a sentence, and has `kind` and `bound`, a Fraction, which is 0 if
        the kind is `"infeasible"` or `"unbounded"`.

    Raises:
        VerificationError: The proof is wrong, or about something else; the message says where.
        CertificateFormatError: The file is no certificate that this release can read.
    """
    return check(certificate, problem)


def check(certificate: Any, problem: Any, prover: Any = None) -> Any:
    """`verify`, where a `steps.Prover` may take the place of `steps.prove`."""
    from gddsos.certificates.checker import shapes, steps, subject, tensors

    document = reading.document(certificate)
    expected = None if problem is None else subject.read_subject(problem)
    try:
        shapes.check(document)
        is_tensor = document["kind"] in tensors.KINDS
        proved: Any = tensors.check(document) if is_tensor else steps.check(document, prover)
    except VerificationError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise CertificateFormatError(f"the certificate is malformed: {cause}") from error
    if expected is not None:
        if not is_tensor and not proved.powers and hasattr(problem, "with_roots"):
            # A real power may also be stated by a root, as versions before 3 must.
            rooted = problem.with_roots()
            expected = expected if rooted is problem else subject.read_subject(rooted)
        try:
            subject.check_is_about(proved, expected)
        except VerificationError:
            if document["version"] > 2 or not hasattr(problem, "as_in_version_2"):
                raise
            subject.check_is_about(proved, subject.read_subject(problem.as_in_version_2()))
    return proved
