"""`gddsos eig`: the extreme H-eigenvalue of a tensor or a hypergraph."""

import argparse

from gddsos.cli import tensor_input as source
from gddsos.cli.output import print_fields, print_json
from gddsos.errors import InputError

EXAMPLE = "gddsos eig edges.txt --size 3 --certificate radius.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source.add_file_arguments(parser, "adjacency")
    parser.add_argument(
        "--quantity",
        choices=("lambda_min", "spectral_radius", "lambda_min_bound"),
        help="by default lambda_min of a Z-tensor, and the spectral radius of a nonnegative one",
    )
    parser.add_argument(
        "--method",
        choices=("auto", "power_cone"),
        default="auto",
        help="power and Newton steps (the default), or the conic program",
    )


def run(args: argparse.Namespace) -> int:
    from gddsos import tensors

    tensor, kind = source.load(args)
    if args.quantity:
        quantity = args.quantity
    elif tensors.is_z_tensor(tensor) and kind not in ("adjacency", "signless-laplacian"):
        quantity = "lambda_min"
    elif (tensor.values >= 0).all():
        quantity = "spectral_radius"
    else:
        raise InputError(
            f"{args.file}: the tensor is neither a Z-tensor nor nonnegative; "
            "--quantity lambda_min_bound gives a lower bound on its H-eigenvalues"
        )
    if quantity == "lambda_min_bound" and args.method != "auto":
        raise InputError("--method does not go with --quantity lambda_min_bound")
    options = {} if args.method == "auto" else {"method": args.method}
    result = getattr(tensors, quantity)(tensor, **options)
    if args.certificate:
        result.certificate.save(args.certificate)

    if args.json:
        names = "value", "lower", "upper", "converged", "iterations", "vector"
        fields = {name: getattr(result, name) for name in names}
        print_json({"quantity": quantity, **fields, **source.as_fields(tensor, kind)})
    else:
        print_fields(
            {
                "tensor": source.as_text(tensor, kind),
                quantity: f"{result.value:.12g}",
                "bracket": f"[{result.lower!r}, {result.upper!r}]",
                "note": None if result.converged else "the bracket holds, but did not close",
                "vector": source.vector_text(tensor, result.vector),
                "certificate": args.certificate,
            }
        )
    return 0
