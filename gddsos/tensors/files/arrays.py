"""Dense and sparse arrays from NumPy's `.npy` and `.npz` files."""

import io
import zipfile
from typing import Any

import numpy as np

from gddsos._files import MAX_FILE_BYTES, StrPath, read_bytes, suffix
from gddsos.errors import InputError, TooLargeError
from gddsos.tensors.indices import MAX_EXPANDED


def read_array(path: StrPath) -> Any:
    """The file's one NumPy array, or its sparse array in SciPy's COO form. Nothing is unpickled."""
    stream = io.BytesIO(read_bytes(path))
    try:
        array = _unpack(stream) if suffix(path) == ".npz" else np.lib.format.read_array(stream)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    except Exception as error:  # NumPy's header parser and zipfile raise many kinds
        raise InputError(
            f"{path}: not a complete {suffix(path)} file of numbers ({error})"
        ) from None
    if array.size > MAX_EXPANDED:
        raise TooLargeError(
            f"{path}: the array has {array.size:,} entries; the limit is {MAX_EXPANDED:,}"
        )
    return array


def _unpack(stream: io.BytesIO) -> Any:
    from scipy import sparse

    size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
    if size > MAX_FILE_BYTES:
        raise TooLargeError(f"it unpacks to {size:,} bytes; the limit is {MAX_FILE_BYTES:,}")
    stream.seek(0)
    with np.load(stream) as archive:
        names = archive.files
        if len(names) == 1:
            return np.asarray(archive[names[0]])
    if not {"format", "shape", "data"} <= set(names):
        raise InputError(
            "expected one array, or what scipy.sparse.save_npz writes; "
            f"found {', '.join(map(repr, names)) or 'none'}"
        )
    stream.seek(0)
    array = sparse.load_npz(stream)
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)
    return sparse.coo_array(array)
