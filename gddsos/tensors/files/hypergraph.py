"""Hypergraphs from files."""

from gddsos._files import StrPath, read_text, suffix
from gddsos.errors import InputError
from gddsos.tensors.edges import Hypergraph
from gddsos.tensors.files.edge_list import read_edge_list
from gddsos.tensors.files.hif import read_hif


def read_hypergraph(path: StrPath) -> Hypergraph:
    """Read a HIF file, or a list with one edge a line, for `adjacency_tensor` and its kin.

    The result carries the file's edge weights. It has `nodes` and `sizes`, and iterates over its
    edges. The nodes of an edge list are integers if all its labels are, and otherwise text.
    """
    if suffix(path) in (".npy", ".npz"):
        raise InputError(f"{path}: a NumPy file holds a tensor; read_tensor reads it")
    text = read_text(path)
    is_hif = suffix(path) in (".json", ".hif") or text.lstrip().startswith(("{", "["))
    return read_hif(path, text) if is_hif else read_edge_list(path, text)
