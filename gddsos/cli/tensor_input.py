"""What `eig` and `check` share: the file, the options that say how to read it, and vectors."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gddsos._files import suffix
from gddsos.cli.problems import check_writable
from gddsos.errors import InputError

if TYPE_CHECKING:
    from gddsos.tensors.storage import Tensor

_SHOWN = 8  # entries of a vector, for people


def add_file_arguments(parser: argparse.ArgumentParser, default_tensor: str) -> None:
    parser.add_argument(
        "file", help="a tensor (.npy, .npz, .tns), or else a hypergraph (HIF, or one edge a line)"
    )
    parser.add_argument("--certificate", metavar="OUT", help="save the exact proof")
    tensor = parser.add_argument_group("tensor files")
    tensor.add_argument(
        "--symmetric",
        action=argparse.BooleanOptionalAction,
        help="whether a listed entry stands for all its permutations",
    )
    tensor.add_argument("--dim", type=int, metavar="N", help="pad with zeros to this dimension")
    graph = parser.add_argument_group("hypergraph files")
    graph.add_argument(
        "--tensor",
        choices=("adjacency", "laplacian", "signless-laplacian"),
        help=f"which tensor to build (default: {default_tensor})",
    )
    graph.add_argument("--size", type=int, metavar="M", help="keep only the edges of this size")
    graph.add_argument("--mixed", action="store_true", help="keep the edges of all sizes")
    parser.set_defaults(default_tensor=default_tensor)


def load(args: argparse.Namespace) -> tuple[Tensor, str]:
    """The tensor, and its kind: that of a hypergraph, or "symmetric" or "non-symmetric"."""
    from gddsos import tensors

    check_writable(args.certificate)
    if args.certificate and Path(args.certificate).resolve() == Path(args.file).resolve():
        raise InputError(f"{args.file}: the certificate would overwrite the input")
    if suffix(args.file) in (".npy", ".npz", ".tns"):
        if args.tensor or args.size is not None or args.mixed:
            raise InputError(f"{args.file}: --mixed, --tensor and --size are for hypergraph files")
        tensor = tensors.read_tensor(args.file, symmetric=args.symmetric, dim=args.dim)
        return tensor, "symmetric" if tensor.is_symmetric else "non-symmetric"
    if args.symmetric is not None or args.dim is not None:
        raise InputError(f"{args.file}: --symmetric and --dim are for .npy, .npz and .tns files")
    kind, graph = args.tensor or args.default_tensor, tensors.read_hypergraph(args.file)
    build = getattr(tensors, f"{kind.replace('-', '_')}_tensor")
    try:
        return build(graph, size=args.size, mixed=args.mixed), kind
    except InputError as error:
        raise type(error)(f"{args.file}: {error}") from None


def as_fields(tensor: Tensor, kind: str) -> dict[str, Any]:
    """How the file was read, for JSON."""
    return {"tensor": kind, "order": tensor.order, "dim": tensor.dim, "labels": tensor.labels}


def as_text(tensor: Tensor, kind: str) -> str:
    """How the file was read, for people."""
    return f"{kind}, order {tensor.order}, dimension {tensor.dim}"


def vector_text(tensor: Tensor, vector: Any) -> str | None:
    """A short vector in full, or the largest entries of a long one, by label."""
    if vector is None or not len(vector):
        return None
    order = range(len(vector)) if len(vector) <= _SHOWN else (-vector).argsort(stable=True)[:_SHOWN]
    text = ", ".join(f"{tensor.labels[i]}: {vector[i]:.6g}" for i in order)
    return text if len(vector) <= _SHOWN else f"{text}, ... (the largest; --json has all)"
