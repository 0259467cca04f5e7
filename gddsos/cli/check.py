"""`gddsos check`: whether a tensor is H+. The exit status is 0 for yes and 1 for no."""

import argparse

from gddsos.cli import tensor_input as source
from gddsos.cli.output import print_fields, print_json

EXAMPLE = "gddsos check tensor.tns --symmetric --certificate proof.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source.add_file_arguments(parser, "laplacian")
    parser.add_argument(
        "--tolerance",
        type=float,
        metavar="T",
        help="answer yes if raising the diagonal by this fraction is enough (default: 1e-10)",
    )


def run(args: argparse.Namespace) -> int:
    from gddsos.tensors import check_h_plus

    tensor, kind = source.load(args)
    options = {} if args.tolerance is None else {"tolerance": args.tolerance}
    result = check_h_plus(tensor, **options)
    if args.json:
        names = "member", "margin", "on_boundary", "tolerance", "reason", "scaling", "refutation"
        fields = {name: getattr(result, name) for name in names}
        print_json({**fields, **source.as_fields(tensor, kind)})
    else:
        print_fields(
            {
                "tensor": source.as_text(tensor, kind),
                "H+": f"{'yes' if result else 'no'}: {result.reason}",
                "scaling": source.vector_text(tensor, result.scaling),
                "refutation": source.vector_text(tensor, result.refutation),
            }
        )
    if args.certificate:  # after the answer, which stands even if it has no exact proof
        result.certificate.save(args.certificate)
    return 0 if result else 1
