"""`divide` accepts a multiplier only where the goal's sign follows from the product's."""

import pytest

import gddsos as gd
import hierarchies as hi

CLOSE = {"rule": "identity", "goal": True}
X, X2, ONE = ["1", [0]], ["1", [0, 0]], ["1", []]
HALF_LINE = (0, None)


def divide(*terms, squares=(), power=1):
    return {"rule": "divide", "terms": list(terms), "squares": list(squares), "power": power}


def check(proof, minimize, subject_to=(), integers=(), **bounds):
    problem = hi.Problem(minimize=minimize, subject_to=subject_to, bounds=bounds, variables="x y")
    document = problem.standard_form().certificate(0, lambda: proof).to_dict()
    document["claim"]["integers"] = list(integers)
    return gd.verify(document)


@pytest.mark.parametrize("subject_to", [[], ["x <= y^2"]])
def test_polyas_multiplier_proves_a_form_and_no_smaller_one(subject_to):
    proof = [divide(X, ["1", [1]]), CLOSE]
    assert check(proof, "x^2 - x*y + y^2", subject_to, x=HALF_LINE, y=HALF_LINE).bound == 0
    for false in ("x^2 - 2.1*x*y + y^2", "x^2 - x*y + y^2 - 1e-12"):
        with pytest.raises(gd.VerificationError):
            check(proof, false, subject_to, x=HALF_LINE, y=HALF_LINE)


def test_a_positive_multiplier_needs_no_continuity():
    assert check([divide(ONE, X), CLOSE], "x^2 - x + 1", integers=[0], x=HALF_LINE).bound == 0


# Each goal is negative at a feasible point, though its product with the multiplier never is.
@pytest.mark.parametrize(
    ("reason", "step", "minimize", "more"),
    [
        ("may be negative", divide(X), "x", {}),
        ("may be negative", divide(["-1", []]), "-1", {}),
        ("not positive", divide(squares=[["-1", [ONE]]]), "-1", {}),
        ("multiplier's zero", divide(), "-1", {}),
        ("multiplier's zero", divide(squares=[["1", []]]), "-1", {}),
        ("multiplier's zero", divide(X2), "-1", {"x": (0, 0)}),
        ("multiplier's zero", divide(squares=[["1", [X, ["-1", []]]]]), "-1", {"x": (1, 1)}),
        ("multiplier's zero", divide(X2), "-1", {"subject_to": ["x == 0"]}),
        ("multiplier's zero", divide(X2), "x^2 - 1", {"subject_to": ["x^4 >= x^2"]}),
        ("multiplier's zero", divide(X2), "x^2 - 1", {"integers": [0]}),
        ("multiplier's zero", divide(["1", [0, 0, 1, 1]]), "-y^2", {"subject_to": ["x == 0"]}),
        ("multiplier's zero", divide(X, ["-1", []]), "-x", {"subject_to": ["x <= 1"], "x": (1, 2)}),
    ],
)
def test_false_claims_are_rejected_by_the_rule_itself(reason, step, minimize, more):
    with pytest.raises(gd.VerificationError, match=rf"step 1 \(divide\).*{reason}"):
        check([step, CLOSE], minimize, **more)


@pytest.mark.parametrize("power", [-1, 1.5, "2", 10**9])
def test_the_power_is_a_small_whole_number(power):
    with pytest.raises(gd.CertificateFormatError, match="power"):
        check([divide(ONE, power=power), CLOSE], "1")
