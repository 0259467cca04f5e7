"""Write docs/reference.md from the docstrings: `python docs/make_reference.py`."""

import inspect
import re
from pathlib import Path

import gddsos
import hierarchies


def _returned_types():
    """Classes that users receive but never construct."""
    from gddsos.cones.cone import Cone, LowerBound
    from gddsos.modelling.member import DualMember, Member
    from gddsos.modelling.moments import Moments
    from gddsos.modelling.tensors import TensorMember
    from hierarchies.levels.comparison import Cell, Comparison
    from hierarchies.levels.model import Model

    tensor = gddsos.SymmetricTensor.from_dense([[2, -1], [-1, 2]])
    results = (
        gddsos.lambda_min(tensor),
        gddsos.check_h_plus(tensor),
        gddsos.fan_bounds(tensor, tensor),
    )
    listed = Cone, LowerBound, Member, DualMember, TensorMember, Moments, Model, Comparison, Cell
    return [type(tensor).__base__, *listed, *map(type, results)]


def _signature(function):
    parameters = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name not in ("self", "cls")]
    return str(inspect.Signature(plain))


def _markdown(docstring):
    """Sections such as `Args:` become lists."""
    text = re.sub(r"\n {8}", " ", inspect.cleandoc(docstring or ""))
    text = re.sub(r"^(Args|Attributes|Returns|Raises):\n", r"*\1*\n\n", text, flags=re.M)
    text = re.sub(r"^ {4}(\w+(?:, \w+)*): ", r"- `\1`: ", text, flags=re.M)
    return re.sub(r"^ {4}", "", text, flags=re.M)


def _is_inner(member):
    """Whether a member of a public class is meant for the library's own layers."""
    return (member.__doc__ or "").startswith("Inner:")


def _entry(name, item, is_constructed=True):
    is_class = inspect.isclass(item)
    if is_class and (
        issubclass(item, Exception) or name.endswith(("Certificate", "Result", "Tensor"))
    ):
        is_constructed = False
    yield f"### `{name}{_signature(item) if is_constructed else ''}`"
    yield _markdown(item.__doc__)
    for key, member in vars(item).items() if is_class else ():
        if _is_inner(member):
            continue
        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
        if (key == "__call__" or not key.startswith("_")) and (
            is_method or isinstance(member, property)
        ):
            yield f"#### `.{key}{_signature(getattr(item, key)) if is_method else ''}`"
            yield _markdown(member.__doc__)


def page():
    parts = [
        "# API reference",
        "Made from the docstrings by `docs/make_reference.py`. Only these names are public.",
    ]
    for package, prefix in ((hierarchies, "hi"), (gddsos, "gd")):
        parts.append(f"## `import {package.__name__} as {prefix}`")
        for name in sorted(package.__all__, key=lambda name: getattr(package, name).__module__):
            parts += _entry(f"{prefix}.{name}", getattr(package, name))
    parts += [
        "## Base classes and returned objects",
        "Use their attributes and methods; do not construct or subclass them.",
    ]
    for item in _returned_types():
        parts += _entry(item.__name__, item, is_constructed=False)
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page(), encoding="utf-8")
