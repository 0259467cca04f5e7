"""Tensors from NumPy, FROSTT and Tensor Toolbox files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np

from gddsos._arrays import Ints, unique_rows
from gddsos._files import StrPath, read_text, suffix
from gddsos.errors import InputError
from gddsos.tensors.files.arrays import read_array
from gddsos.tensors.files.table import TextTable, is_number, read_numbers
from gddsos.tensors.indices import MAX_DIM, check_shape, checked_indices, on_diagonal
from gddsos.tensors.storage import SparseTensor, SymmetricTensor, Tensor, as_tensor, most_symmetric

_OTHER_CLASSES = {  # of Tensor Toolbox
    **dict.fromkeys(("ktensor", "ttensor", "symktensor", "sumtensor"), "factored"),
    **dict.fromkeys(("symtensor", "tenmat", "sptenmat"), "packed"),
}
_INDEX = re.compile(r"\+?([0-9]{1,9})(?:\.0*)?")


def read_tensor(path: StrPath, *, symmetric: bool | None = None, dim: int | None = None) -> Tensor:
    """Read a `.npy` or `.npz` file, a FROSTT `.tns` file, or a Tensor Toolbox export.

    The result is a SymmetricTensor if the entries are symmetric, and otherwise a SparseTensor.
    Decimals in text are exact. Indices start at 1, unless a FROSTT file has an index 0.

    Args:
        path: The file.
        symmetric: True if a listed entry stands for all its permutations, and False if unlisted
            ones are zero. A sparse file that lists no two permutations of any index must say.
        dim: The dimension of a sparse file's tensor, if it is more than the file shows.
    """
    if suffix(path) in (".npy", ".npz"):
        array = read_array(path)
        with _naming(path):
            build = _from_dense if isinstance(array, np.ndarray) else _from_sparse
            return build(array, symmetric, dim)
    table = TextTable.parse(path, read_text(path))
    keyword = table.rows[0][0].lower() if table.rows and len(table.rows[0]) == 1 else ""
    if keyword in ("tensor", "matrix", "sptensor"):
        return _read_toolbox(table, keyword == "sptensor", symmetric, dim)
    if form := _OTHER_CLASSES.get(keyword):
        raise table.error(0, f"a {keyword} is in {form} form; export it as a tensor or an sptensor")
    header: list[str] = []
    while table.rows and not is_number(table.rows[0][0]) and not is_number(table.rows[0][-1]):
        header, table = table.rows[0], table.after(1)  # a title, or the names of the columns
    if header:
        table.check_filled(header, len(header) - 1)
    if not table.rows:
        raise InputError(f"{path}: the file lists no entries")
    if len(table.rows[0]) < 3:
        raise table.error(0, "expected two or more indices and then a value")
    rows = _read_indices(table, len(table.rows[0]) - 1)
    rows = rows - min(int(rows.min()), 1)
    shape = (rows.max(axis=0) + 1).tolist()
    return _from_entries(table, rows, shape, symmetric, dim)


@contextmanager
def _naming(path: StrPath) -> Iterator[None]:
    """Put the file's name before the message of an error that cannot know it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def _from_sparse(array: Any, symmetric: bool | None, dim: int | None) -> Tensor:
    if dim is not None and dim < max(array.shape):
        raise InputError(f"the tensor's dimension is {max(array.shape)}, more than {dim}")
    if dim is None and len(set(array.shape)) > 1:
        raise InputError(_not_square(list(array.shape), hint=True))
    array.resize((dim or array.shape[0],) * array.ndim)
    tensor = as_tensor(array)
    if symmetric and not tensor.is_symmetric:
        return SymmetricTensor.from_coo(tensor.indices, tensor.entries.exact(), tensor.dim)
    return tensor


def _from_dense(array: np.ndarray, symmetric: bool | None, dim: int | None) -> Tensor:
    tensor = SparseTensor.from_dense(array)
    if dim not in (None, tensor.dim):
        raise InputError(f"the array has the dimension {tensor.dim}, not {dim}")
    return SymmetricTensor.from_dense(array) if symmetric else most_symmetric(tensor)


def _read_toolbox(
    table: TextTable, sparse: bool, symmetric: bool | None, dim: int | None
) -> Tensor:
    length = 4 if sparse else 3
    if len(table.rows) < length:
        raise table.error(len(table.rows) - 1, "the file ends inside its header")
    order, shape, *count = ([_index(table, k, t) for t in table.rows[k]] for k in range(1, length))
    if order != [len(shape)]:
        raise table.error(
            2, f"the order is {' '.join(table.rows[1])}, but {len(shape)} sizes follow"
        )
    if len(set(shape)) > 1 and not (sparse and dim):
        raise table.error(2, _not_square(shape, hint=sparse))
    with _naming(table.where(1)):
        check_shape(len(shape), max(shape))
    body = table.after(length)
    if sparse:
        if count[0] != [len(body.rows)]:
            raise table.error(
                3, f"{count[0][0]} entries are announced, but {len(body.rows)} follow"
            )
        rows = _read_indices(body, len(shape)) - 1
        if (outside := ((rows < 0) | (rows >= shape)).any(axis=1)).any():
            raise body.error(int(outside.argmax()), "an index is below 1 or above its size")
        return _from_entries(body, rows, shape, symmetric, dim)

    tokens, expected = list(chain.from_iterable(body.rows)), shape[0] ** len(shape)
    if len(tokens) != expected or len(shape) > 64:
        raise table.error(2, f"these sizes need {expected:,} values, but {len(tokens):,} follow")
    owners = np.repeat(np.arange(len(body.rows)), [len(row) for row in body.rows])
    values = read_numbers(tokens, lambda k: body.where(owners[k]))
    # MATLAB writes one value a line, with the first index fastest. A grid is read as it looks.
    is_grid = table.rows[0][0].lower() == "matrix" and set(map(len, body.rows)) == {shape[0]}
    rows = np.argwhere(np.ones(shape, dtype=bool)).astype(np.int32)
    rows = rows if is_grid else rows[:, ::-1]
    tensor = most_symmetric(SparseTensor.from_sum(rows, values, shape[0]))
    if dim not in (None, tensor.dim):
        raise table.error(2, f"the tensor has the dimension {tensor.dim}, not {dim}")
    if symmetric and not tensor.is_symmetric:
        with _naming(table.path):
            return SymmetricTensor.from_dense(tensor.to_dense())
    return tensor


def _not_square(shape: list[int], hint: bool) -> str:
    padding = f"; dim={max(shape)} (--dim {max(shape)} in the command) pads it with zeros"
    sizes = " x ".join(map(str, shape))
    return f"the tensor is {sizes}, but eigenvalues need equal sizes{padding * hint}"


def _index(table: TextTable, row: int, token: str) -> int:
    if match := _INDEX.fullmatch(token):
        return int(match[1])
    value = float(token) if is_number(token) and re.fullmatch("[-+.0-9eE]+", token) else -1.0
    if not (0 <= value <= MAX_DIM and value.is_integer()):
        raise table.error(row, f"{token!r:.40} is not a whole number from 0 to {MAX_DIM:,}")
    return int(value)


def _read_indices(table: TextTable, order: int) -> Ints:
    for k, row in enumerate(table.rows):
        if len(row) != order + 1:
            raise table.error(k, f"expected {order} indices and a value, found {len(row)} fields")
    tokens = [token for row in table.rows for token in row[:-1]]
    joined = "".join(tokens)
    if joined.isascii() and joined.isdigit() and max(map(len, tokens)) < 10:
        flat = list(map(int, tokens))
    else:
        flat = [_index(table, k // order, token) for k, token in enumerate(tokens)]
    return np.array(flat, dtype=np.int32).reshape(-1, order)


def _from_entries(
    table: TextTable, rows: Ints, shape: list[int], symmetric: bool | None, dim: int | None
) -> Tensor:
    values = read_numbers([row[-1] for row in table.rows], table.where)
    if dim is not None and dim < max(shape):
        raise InputError(f"{table.path}: the tensor's dimension is {max(shape)}, more than {dim}")
    with _naming(table.path):
        rows, size = checked_indices(rows, max(shape) if dim is None else dim)
    distinct, places = unique_rows(rows)
    if len(distinct) < len(rows):
        first, second = np.flatnonzero(places == np.bincount(places).argmax())[:2]
        raise table.error(second, f"this index is on line {table.lines[first]} too; list it once")

    classes, places = unique_rows(np.sort(rows, axis=1))
    if symmetric:
        examples = np.unique(places, return_index=True)[1]
        entries = values.exact() if len(classes) < len(rows) else values.floats
        if (differs := entries != entries[examples][places]).any():
            k = int(differs.argmax())
            other = table.lines[examples[places[k]]]
            raise table.error(
                k, f"not symmetric: line {other} permutes this index, with another value"
            )
        return SymmetricTensor(classes, values[examples], size)
    if symmetric is None and len(classes) == len(rows) and not on_diagonal(rows).all():
        raise InputError(
            f"{table.path}: no two entries are permutations of each other, so each may stand for "
            "all its permutations, or the unlisted ones may be zero; say symmetric=True or False "
            "(--symmetric or --no-symmetric in the command)"
        )
    if dim is None and len(set(shape)) > 1:
        raise InputError(f"{table.path}: {_not_square(shape, hint=True)}")
    return most_symmetric(SparseTensor.from_sum(rows, values, size))
