"""`gddsos eig`: an extreme eigenvalue of a tensor or a hypergraph."""

import argparse
from typing import Any

from gddsos.cli import tensor_input as source
from gddsos.cli.output import print_fields, print_json, solver_chatter_aside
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
    search = parser.add_argument_group("any symmetric tensor")
    search.add_argument("--kind", choices=("H", "Z"), help="the kind of eigenvalue (default: H)")
    search.add_argument(
        "--which", choices=("min", "max"), help="the least (the default) or the greatest"
    )
    search.add_argument("--gap", type=float, help="the bracket's relative width (default: 1e-6)")
    search.add_argument("--time-limit", type=float, metavar="SECONDS", help="(default: 60)")


def run(args: argparse.Namespace) -> int:
    tensor, kind = source.load(args)
    names = "kind", "which", "gap", "time_limit"
    options = {name: value for name in names if (value := getattr(args, name)) is not None}
    fields, certificate = _search(args, tensor, options) if options else _perron(args, tensor, kind)
    if certificate is not None:
        certificate.save(args.certificate)

    if args.json:
        print_json({**fields, **source.as_fields(tensor, kind)})
    else:
        print_fields(
            {
                "tensor": source.as_text(tensor, kind),
                fields["quantity"]: f"{fields['value']:.12g}",
                "bracket": f"[{fields['lower']!r}, {fields['upper']!r}]",
                "status": fields.get("status"),
                "note": None if fields["converged"] else "the bracket holds, but did not close",
                "vector": source.vector_text(tensor, fields["vector"]),
                "certificate": certificate and args.certificate,
            }
        )
    if fields.get("status") == "interrupted":
        return 130
    return 1 if args.certificate and certificate is None else 0


def _perron(args: argparse.Namespace, tensor: Any, kind: str) -> tuple[dict[str, Any], Any]:
    """The fields of a Perron eigenvalue, and its certificate if that is asked for."""
    from gddsos import tensors

    if args.quantity:
        quantity = args.quantity
    elif kind in ("adjacency", "signless-laplacian"):
        quantity = "spectral_radius"
    elif tensors.is_z_tensor(tensor):
        quantity = "lambda_min"
    elif (tensor.values >= 0).all():
        quantity = "spectral_radius"
    else:
        raise InputError(
            f"{args.file}: the tensor is neither a Z-tensor nor nonnegative; "
            "--quantity lambda_min_bound gives a lower bound on its H-eigenvalues, and for a "
            "symmetric tensor --which min or max finds an extreme one (--kind Z at odd order)"
        )
    if quantity == "lambda_min_bound" and args.method != "auto":
        raise InputError("--method does not go with --quantity lambda_min_bound")
    options = {} if args.method == "auto" else {"method": args.method}
    result = getattr(tensors, quantity)(tensor, **options)
    names = "value", "lower", "upper", "converged", "iterations", "vector"
    fields = {"quantity": quantity, **{name: getattr(result, name) for name in names}}
    return fields, result.certificate if args.certificate else None


def _search(
    args: argparse.Namespace, tensor: Any, options: dict[str, Any]
) -> tuple[dict[str, Any], Any]:
    """The same of `extreme_eigenvalue`."""
    from hierarchies.eigenvalues import extreme_eigenvalue

    if args.quantity or args.method != "auto":
        raise InputError(
            "--quantity and --method do not go with --kind, --which, --gap or --time-limit"
        )
    with solver_chatter_aside():
        result = extreme_eigenvalue(tensor, **options)
    names = "value", "lower", "upper", "vector", "status", "method", "seconds"
    fields = {
        "quantity": f"{args.kind or 'H'}_{args.which or 'min'}",
        **{name: getattr(result, name) for name in names},
        "converged": result.status == "optimal",
        "iterations": None,
    }
    return fields, result.certificate if args.certificate else None
