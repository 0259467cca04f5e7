"""`gddsos certify`."""

from __future__ import annotations

import argparse
from fractions import Fraction
from typing import TYPE_CHECKING

from gddsos.cli import problems
from gddsos.cli.output import print_json, solver_chatter_aside
from gddsos.errors import InputError, NoCertificateError

if TYPE_CHECKING:
    from gddsos.certificates.certificate import Certificate

EXAMPLE = 'gddsos certify "a + b + c >= 3" --subject-to "a*b*c == 1" --bounds 0:inf'

_SECONDS = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options."""
    parser.add_argument(
        "claim",
        metavar="CLAIM",
        help="an inequality, a formula that is to be >= 0, or a file that holds one",
    )
    problems.add_constraint_arguments(parser)
    parser.add_argument("--time-limit", type=float, metavar="S", help=f"in seconds ({_SECONDS})")
    problems.add_method_arguments(parser)
    parser.add_argument("--certificate", metavar="OUT", help="save the proof")
    parser.add_argument("--coq", metavar="FILE", help="write the proof for Coq")
    plain = parser.add_argument_group("for a polynomial alone, with no time limit")
    plain.add_argument("--cone", metavar="NAME", help="use only this cone")
    plain.add_argument("--solver", help="such as clarabel, scs, qics or mosek")


def run(args: argparse.Namespace) -> int:
    """Prove the claim, or say why there is no proof."""
    problems.check_writable(args.certificate, args.coq)
    try:
        with solver_chatter_aside():
            certificate = _in_cones(args) if args.cone or args.solver else _by_any_method(args)
    except NoCertificateError as error:
        if args.json:
            _print_refusal(error)
        else:
            print(f"no proof: {error}")
        return 1
    if args.certificate:
        certificate.save(args.certificate)
    if args.coq:
        from gddsos.certificates.coq import save

        save(certificate.to_dict(), args.coq)
    remark = "no point meets the hypotheses" if certificate.kind == "infeasible" else ""
    if args.json:
        fields = {"certified": True, "cone": certificate.cone, "bound": float(certificate.bound)}
        print_json({**fields, "point": None, "exact_point": None, "message": remark})
    elif remark:
        print(f"proved, but only because {remark}")
    else:
        print(f"proved{f' in {certificate.cone}' if certificate.cone else ''}: {certificate}")
    return 0


def _by_any_method(args: argparse.Namespace) -> Certificate:
    from hierarchies.prover import certify

    claim = problems.claim_text(args.claim)
    if not (args.subject_to or args.bounds or args.methods) and args.time_limit is None:
        try:  # a polynomial alone gets every cone, however large it is
            return _in_cones(args)
        except NoCertificateError as error:
            if error.point is not None:
                raise
        except InputError:
            pass  # it is no polynomial; `certify` reads it, or says why not
    limit = _SECONDS if args.time_limit is None else args.time_limit
    return certify(
        claim,
        *problems.read_hypotheses(claim, args),
        limit,
        methods=args.methods,
        verbose=args.verbose,
    )


def _in_cones(args: argparse.Namespace) -> Certificate:
    from gddsos.cones import ladder
    from gddsos.polynomials.reading import parse_polynomial, read_polynomial
    from gddsos.polynomials.text.formula import is_comparison

    text = problems.claim_text(args.claim)
    if args.subject_to or args.bounds or args.time_limit is not None or is_comparison(text):
        raise InputError(
            "--cone and --solver go with a polynomial alone: not with an inequality, "
            "--subject-to, --bounds or --time-limit"
        )
    p = read_polynomial(args.claim) if problems.is_path(args.claim) else parse_polynomial(text)
    certify = ladder.as_cone(args.cone).certify if args.cone else ladder.certify
    return certify(p, solver=args.solver)


def _print_refusal(error: NoCertificateError) -> None:
    point = error.point
    print_json(
        {
            "certified": False,
            "cone": None,
            "bound": None,
            "point": point and {name: float(x) for name, x in point.items()},
            "exact_point": point and {name: str(Fraction(x)) for name, x in point.items()},
            "message": str(error),
        }
    )
