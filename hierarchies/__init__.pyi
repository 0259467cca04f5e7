# The public names. `__init__.py` reads this list, and loads each name on first use.

from hierarchies.claims.inequality import Inequality as Inequality
from hierarchies.eigenvalues import extreme_eigenvalue as extreme_eigenvalue
from hierarchies.levels.comparison import compare as compare
from hierarchies.levels.hierarchy import Hierarchy as Hierarchy
from hierarchies.levels.model import nonnegative_on as nonnegative_on
from hierarchies.problems.problem import Problem as Problem
from hierarchies.problems.reading import read as read
from hierarchies.prover import certify as certify
from hierarchies.result import Result as Result
from hierarchies.solver import solve as solve
