# The public names. `__init__.py` reads this list, and loads each name on first use.

from gddsos._registration import register_solve as register_solve
from gddsos.certificates.certificate import Certificate as Certificate
from gddsos.certificates.checker import verify as verify
from gddsos.cones.constants import Constants as Constants
from gddsos.cones.dsos import DSOS as DSOS
from gddsos.cones.gddtsos import GDDTSOS as GDDTSOS
from gddsos.cones.graded import GradedGDDTSOS as GradedGDDTSOS
from gddsos.cones.ladder import certify as certify
from gddsos.cones.sdsos import SDSOS as SDSOS
from gddsos.cones.sonc import SONC as SONC
from gddsos.cones.sos import SOS as SOS
from gddsos.conic.cvxpy_solver import cvxpy_qics as cvxpy_qics
from gddsos.conic.picos import picos_clarabel as picos_clarabel
from gddsos.errors import (
    CertificateFormatError as CertificateFormatError,
    GddsosError as GddsosError,
    InputError as InputError,
    MissingExtraError as MissingExtraError,
    NoCertificateError as NoCertificateError,
    SolverError as SolverError,
    TooLargeError as TooLargeError,
    VerificationError as VerificationError,
)
from gddsos.modelling.affine import (
    AffinePolynomial as AffinePolynomial,
)
from gddsos.modelling.arrays import PolynomialArray as PolynomialArray
from gddsos.modelling.exact import make_exact as make_exact
from gddsos.modelling.tensors import (
    constrain_h_plus as constrain_h_plus,
    constrain_m_tensor as constrain_m_tensor,
)
from gddsos.modelling.unknowns import unknown_polynomial as unknown_polynomial
from gddsos.modelling.vectors import (
    chebyshev as chebyshev,
    gradient as gradient,
    hessian as hessian,
    jacobian as jacobian,
    monomials as monomials,
    vector as vector,
)
from gddsos.polynomials.polynomial import Polynomial as Polynomial, variables as variables
from gddsos.polynomials.semidefinite import psd as psd
from gddsos.tensors import (
    SparseTensor as SparseTensor,
    SymmetricTensor as SymmetricTensor,
    adjacency_tensor as adjacency_tensor,
    check_h_plus as check_h_plus,
    chromatic_bound as chromatic_bound,
    comparison_tensor as comparison_tensor,
    eigenvector_centrality as eigenvector_centrality,
    fan_bounds as fan_bounds,
    fan_product as fan_product,
    is_diagonally_dominant as is_diagonally_dominant,
    is_generalized_diagonally_dominant as is_generalized_diagonally_dominant,
    is_h_plus as is_h_plus,
    is_h_tensor as is_h_tensor,
    is_m_tensor as is_m_tensor,
    is_strong_m_tensor as is_strong_m_tensor,
    is_z_tensor as is_z_tensor,
    lambda_min as lambda_min,
    lambda_min_bound as lambda_min_bound,
    laplacian_tensor as laplacian_tensor,
    markov_limit as markov_limit,
    read_hypergraph as read_hypergraph,
    read_tensor as read_tensor,
    signless_laplacian_tensor as signless_laplacian_tensor,
    solve_m_tensor as solve_m_tensor,
    spectral_radius as spectral_radius,
    symmetrize as symmetrize,
)

__version__: str
