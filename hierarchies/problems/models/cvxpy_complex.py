"""CVXPY's complex variables, constants and atoms, by their real and imaginary parts.

CVXPY's own reduction to real form is made for convex problems, and multiplies constants in floats.
"""

from collections.abc import Callable
from functools import partial, reduce
from operator import matmul, mul
from typing import Any

import cvxpy as cp
import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos.errors import InputError
from hierarchies.problems.models import arrays
from hierarchies.problems.models.arrays import Array
from hierarchies.problems.models.complex_arrays import ComplexArray
from hierarchies.problems.models.cvxpy_atoms import ATOMS, LINEAR, kind, value_of
from hierarchies.problems.models.draft import Draft, refusal

_BILINEAR = "MulExpression", "multiply", "kron", "conv", "convolve"
_OF_MODULI = "abs", "Pnorm", "norm1", "norm_inf"
_REAL_VALUED = (
    *_OF_MODULI,
    *("real", "imag", "QuadForm", "quad_over_lin"),
    *("lambda_max", "lambda_sum_largest", "sigma_max", "normNuc"),
)


class ComplexReader:
    """The part of a reader that knows complex numbers. `real` reads a real expression."""

    def __init__(self, draft: Draft, real: Callable[[Any], Array]) -> None:
        self._draft, self._real = draft, real
        self._variables: dict[int, ComplexArray] = {}
        # Holding an expression keeps its id its own.
        self._is_complex: dict[int, tuple[Any, bool]] = {}
        self._known: dict[int, tuple[Any, ComplexArray]] = {}

    def declare(self, variable: Any) -> None:
        """Declare the free real and imaginary parts of a complex variable."""
        attributes, shape = variable.attributes, variable.shape
        allowed = "complex", "imag", "hermitian", "PSD", "NSD"
        for name, value in attributes.items():
            if name not in allowed and value is not None and value is not False:
                raise refusal(f"the complex variable {variable.name()} with the attribute {name}")
        is_hermitian = attributes["hermitian"] or attributes["PSD"] or attributes["NSD"]
        has_real, has_imag = np.full(shape, not attributes["imag"]), np.full(shape, True)
        if is_hermitian:
            has_real, has_imag = np.triu(has_real), np.triu(has_imag, 1)
        real = self._declared(f"{variable.name()}.real", has_real)
        above = self._declared(f"{variable.name()}.imag", has_imag)
        below = np.zeros_like(above)
        if is_hermitian:
            real, below = np.maximum(real, real.swapaxes(-1, -2)), above.swapaxes(-1, -2)
        imag = arrays.variables(above) - arrays.variables(below)
        self._variables[variable.id] = entries = ComplexArray(arrays.variables(real), imag)
        if attributes["PSD"] or attributes["NSD"]:
            matrix = entries.real_form()
            self._draft.semidefinite(matrix if attributes["PSD"] else -matrix)
        self._draft.setters.append(partial(_assign, variable, real, above, below))
        self._draft.getters.append(partial(_present, variable, real, np.real))
        self._draft.getters.append(partial(_present, variable, above, np.imag))

    def is_complex(self, expression: Any) -> bool:
        """Whether it may have an imaginary part. CVXPY's own test overlooks a small one."""
        if id(expression) not in self._is_complex:
            if isinstance(expression, cp.Variable):
                answer = expression.is_complex()
            elif not expression.args:
                answer = np.iscomplexobj(value_of(expression))
            else:
                answer = kind(expression) not in _REAL_VALUED and self.takes_complex(expression)
            self._is_complex[id(expression)] = expression, bool(answer)
        return self._is_complex[id(expression)][1]

    def takes_complex(self, item: Any) -> bool:
        """Whether an atom or a constraint has a complex argument."""
        return any(map(self.is_complex, item.args))

    def array(self, expression: Any) -> ComplexArray:
        """The entries of any expression, complex or real."""
        if not (self.is_complex(expression) or self.takes_complex(expression)):
            return ComplexArray.of_real(self._real(expression))
        if id(expression) not in self._known:
            parts = self._read(expression).map(lambda part: part.reshape(expression.shape))
            self._known[id(expression)] = expression, parts
        return self._known[id(expression)][1]

    def real_array(self, expression: Any) -> Array:
        """The entries of a complex expression that stands where a real one is needed."""
        entries = self.array(expression)
        if not entries.is_nearly_real:
            raise InputError(f"{expression} is complex where a real expression is needed")
        return entries.real

    def _declared(self, stem: str, is_free: Any) -> Ints:
        numbers = np.zeros(is_free.shape, dtype=np.int64)
        for at in map(tuple, np.argwhere(is_free).tolist()):
            numbers[at] = self._draft.declare(stem, at, -np.inf, np.inf, False)
        return numbers

    def _read(self, atom: Any) -> ComplexArray:
        if isinstance(atom, cp.Variable):
            return self._variables[atom.id]
        name, draft = kind(atom), self._draft
        if not atom.args or (name not in ATOMS and not atom.variables()):
            return ComplexArray.constant(value_of(atom))
        args = [self.array(arg) for arg in atom.args]

        def applied(*parts: Array) -> Array:
            return ATOMS[name](draft, atom, list(parts))

        if name in _REAL_VALUED:
            return ComplexArray.of_real(self._real_valued(atom, args))
        if name == "conj":
            return args[0].conjugate()
        if name in LINEAR:
            return ComplexArray(*(applied(*p) for p in zip(*map(_parts, args), strict=True)))
        if name in _BILINEAR:
            return args[0].times(args[1], applied)
        if name == "DivExpression":
            over, under = args
            if under.is_real:
                return over.map(lambda part: draft.quotient(part, under.real))
            moduli = under.squared_moduli()
            return over.times(under.conjugate(), mul).map(lambda p: draft.quotient(p, moduli))
        if name == "Power" and (p := float(value_of(atom.p))).is_integer() and p > 0:
            return reduce(lambda a, b: a.times(b, mul), [args[0]] * int(p))
        raise refusal(f"the CVXPY atom {name} of a complex expression")

    def _real_valued(self, atom: Any, args: list[ComplexArray]) -> Array:
        name, draft, z = kind(atom), self._draft, args[0]
        if name in ("real", "imag"):
            return z.real if name == "real" else z.imag
        if name == "QuadForm":
            z = z.map(lambda part: part.reshape((part.size,)))
            matrix = args[1].map(lambda part: part.reshape((z.real.size,) * 2))
            return z.conjugate().times(matrix.times(z, matmul), matmul).real
        if name == "quad_over_lin":
            return arrays.total([ATOMS[name](draft, atom, [p, args[1].real]) for p in _parts(z)])
        if name == "Pnorm" and atom.p == 2:
            sums = z.squared_moduli().grouped(atom.axis).row_sums()
            return draft.square_roots(sums)
        moduli = draft.square_roots(z.squared_moduli())
        if name == "abs":
            return moduli
        if name == "norm_inf":
            return draft.maxima(moduli.grouped(atom.axis))
        if name == "norm1":
            return moduli.grouped(atom.axis).row_sums()
        return ATOMS[name](draft, atom, [moduli])


def _parts(z: ComplexArray) -> tuple[Array, Array]:
    return z.real, z.imag


def _present(variable: Any, numbers: Ints, part: Callable[..., Any]) -> tuple[Ints, Floats | None]:
    return numbers, None if variable.value is None else part(variable.value)


def _assign(variable: Any, real: Ints, above: Ints, below: Ints, values: Floats | None) -> None:
    if values is None:
        variable.save_value(None)
    else:
        variable.save_value(np.asarray(values[real] + 1j * (values[above] - values[below])))
