"""`gddsos certify`."""

import argparse

from gddsos.cli.output import print_json
from gddsos.cli.problems import check_writable, is_path
from gddsos.errors import NoCertificateError

EXAMPLE = 'gddsos certify "x^4 + y^4 + 2 - 4*x*y" --certificate proof.json'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options."""
    parser.add_argument(
        "polynomial", metavar="POLYNOMIAL", help="a formula, or a file that holds one"
    )
    parser.add_argument(
        "--cone",
        metavar="NAME",
        help="use only this cone; by default each in turn, from the cheapest",
    )
    parser.add_argument("--solver", help="such as clarabel, scs or mosek")
    parser.add_argument("--certificate", metavar="OUT", help="save the proof")


def run(args: argparse.Namespace) -> int:
    """Prove nonnegativity, or say why there is no proof."""
    from gddsos.cones import ladder
    from gddsos.polynomials.reading import parse_polynomial, read_polynomial

    p = (
        read_polynomial(args.polynomial)
        if is_path(args.polynomial)
        else parse_polynomial(args.polynomial.strip())
    )
    check_writable(args.certificate)
    try:
        certificate = (ladder.as_cone(args.cone).certify if args.cone else ladder.certify)(
            p, solver=args.solver
        )
    except NoCertificateError as error:
        if args.json:
            print_json(
                {
                    "certified": False,
                    "cone": None,
                    "bound": None,
                    "point": error.point,
                    "message": str(error),
                }
            )
        else:
            print(f"no proof: {error}")
        return 1
    if args.certificate:
        certificate.save(args.certificate)
    if args.json:
        print_json(
            {
                "certified": True,
                "cone": certificate.cone,
                "bound": 0.0,
                "point": None,
                "message": "",
            }
        )
    else:
        print(f"proved in {certificate.cone}: {certificate}")
    return 0
