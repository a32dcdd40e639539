"""Problems and equilibria in the letters of Yu, Wang, Mesbahi and Topcu. See docs/paper.md."""

from vertiplan.paper.model_file import write_model
from vertiplan.paper.notation import Matrices, matrices
from vertiplan.paper.solution import Solution, equilibrium

__all__ = ["Matrices", "Solution", "equilibrium", "matrices", "write_model"]
