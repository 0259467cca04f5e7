"""`gddsos verify`. With nothing to compare, it loads only the standard library and the checker."""

import argparse
import sys
import time
from typing import Any

from gddsos._files import suffix
from gddsos.cli import tensor_input
from gddsos.cli.output import print_json, show_status
from gddsos.cli.problems import add_constraint_arguments, claim_text, read_hypotheses
from gddsos.cli.workers import worker_pool
from gddsos.errors import InputError, VerificationError

EXAMPLE = "gddsos verify proof.json --problem model.gms"

_TENSOR_OPTIONS = ("symmetric", "dim", "tensor", "size", "mixed")
_PROBLEM_ENDINGS = (".pip", ".lp", ".mps", ".nl", ".gms")  # a .json file may be a hypergraph
_STATUS_SECONDS = 0.2  # between two lines of progress; a quicker check shows none


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options."""
    parser.add_argument("certificate", metavar="CERT", help="a saved certificate")
    parser.add_argument(
        "--problem",
        metavar="FILE",
        help="also check that the certificate is about this problem, tensor or hypergraph",
    )
    parser.add_argument(
        "--workers", type=int, default=1, metavar="N", help="processes that check the proof (1)"
    )
    parser.add_argument("--coq", metavar="FILE", help="write the proof for Coq")
    inequality = parser.add_argument_group("to compare with an inequality, as in certify")
    inequality.add_argument("--claim", help="also check that the certificate proves this")
    add_constraint_arguments(inequality)
    tensor = parser.add_argument_group("to read a tensor or a hypergraph, as in eig and check")
    tensor.add_argument("--symmetric", action=argparse.BooleanOptionalAction)
    tensor.add_argument("--dim", type=int, metavar="N")
    tensor.add_argument(
        "--tensor",
        choices=("adjacency", "laplacian", "signless-laplacian"),
        help="by default adjacency for a spectral radius, and otherwise laplacian",
    )
    tensor.add_argument("--size", type=int, metavar="M")
    tensor.add_argument("--mixed", action="store_true", default=None)


def run(args: argparse.Namespace) -> int:
    """Print the claim that was proved, or why the proof fails."""
    from gddsos.certificates.checker import reading

    document = reading.document(args.certificate)
    subject, description = _subject(args, document)
    try:
        claim = _check(document, subject, args.workers)
    except InputError:
        raise
    except VerificationError as error:
        if args.json:
            fields = {"verified": False, "kind": None, "bound": None, "compared": False}
            print_json({**fields, "message": str(error)})
        else:
            print(f"rejected: {error}")
        return 1
    if args.coq:
        from gddsos.certificates.coq import save

        save(document, args.coq)
    if args.json:
        print_json(
            {
                "verified": True,
                "kind": claim.kind,
                "bound": None if claim.kind in ("infeasible", "unbounded") else str(claim.bound),
                "compared": subject is not None,
                "message": str(claim),
            }
        )
    else:
        print(f"verified: {claim}")
        if description:
            print(f"compared: the claim is about {description}")
    return 0


def _check(document: dict[str, Any], subject: Any, workers: int) -> Any:
    """The claim that is proved, with a line of progress on a terminal meanwhile."""
    from gddsos.certificates import checker, chunks

    is_terminal = sys.stderr.isatty()
    start = shown = time.monotonic()

    def progress(done: int, total: int) -> None:
        nonlocal shown
        if is_terminal and time.monotonic() > shown + _STATUS_SECONDS:
            shown = time.monotonic()
            show_status(f"{shown - start:.1f} s  step {done:,} of {total:,}  {done / total:.0%}")

    try:
        with worker_pool(workers) as executor:
            return checker.check(document, subject, chunks.prover(progress, executor, workers))
    finally:
        if shown > start:
            show_status("")


def _subject(args: argparse.Namespace, document: dict[str, Any]) -> tuple[Any, str | None]:
    """What `--problem` or `--claim` names, and words for it. The kind picks the reader."""
    from gddsos.certificates.checker.tensors import KINDS

    path = args.problem
    if args.claim is None and (args.subject_to or args.bounds):
        raise InputError("--subject-to and --bounds go with --claim")
    if args.claim is not None and path is not None:
        raise InputError("give only one of --claim and --problem")
    if path is not None and not path.strip():
        raise InputError("--problem needs the name of a file, and this one is empty")
    if path and document.get("kind") in KINDS and suffix(path) not in _PROBLEM_ENDINGS:
        return _tensor(args, document.get("claim"))
    for name in _TENSOR_OPTIONS:
        if getattr(args, name) is not None:
            raise InputError(f"--{name} is for a tensor's certificate, with its file in --problem")
    if args.claim is not None:
        from hierarchies.claims.inequality import Inequality

        claim = claim_text(args.claim)
        inequality = Inequality(claim, *read_hypotheses(claim, args))
        return inequality, "the given inequality, and proves it"
    if path is None:
        return None, None
    from hierarchies.problems.reading import read

    return read(path), f"the problem in {path}"


def _tensor(args: argparse.Namespace, claim: Any) -> tuple[Any, str]:
    """The tensor that `eig` or `check` reads from this file with these options."""
    is_radius = isinstance(claim, dict) and claim.get("quantity") == "spectral_radius"
    parser = argparse.ArgumentParser()
    tensor_input.add_file_arguments(parser, "adjacency" if is_radius else "laplacian")
    given = argparse.Namespace(**{name: getattr(args, name) for name in _TENSOR_OPTIONS})
    tensor, kind = tensor_input.load(parser.parse_args(["--", args.problem], given))
    return tensor, f"the tensor of {args.problem} ({tensor_input.as_text(tensor, kind)})"
