"""Solving (shift·I + slope·L) x = b, with every residual checked."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from consensus_sim.arrays import Floats, Ints, column_dots
from consensus_sim.errors import PrecisionError
from consensus_sim.network.graph import Network
from consensus_sim.numerics.solve.conjugate_gradients import conjugate_gradients
from consensus_sim.numerics.solve.preconditioners import (
    Inverse,
    Matrix,
    Method,
    jacobi,
    patient_jacobi,
)
from consensus_sim.runtime import sizes

TOLERANCE = 1e-8
ROUGH = 1e-5
RANKING = 1e-2
"""The relative residuals accepted for values, for couplings, and for ranking a shortlist."""

MANY_COLUMNS = 32
"""With this many columns or more, checking a good guess is cheaper than solving with a factor."""

# Below this many multiplications a new factor costs less than iterating with an old one.
_CHEAP_FACTOR = 300_000
# Preconditioned by the uncut network's factor, a cut of k edges takes about k steps. After this
# many steps without progress, the cut network is factorised.
_BORROWED_PATIENCE = 30
# The passes over a vector in one step of conjugate gradients.
_VECTOR_PASSES = 8


class System:
    """The matrix A = shift·I + slope·L of a network, and its factors once they are needed.

    Without a shift A is singular, and `solve` applies its pseudoinverse. The network's leaders are
    grounded: x is 0 there, whatever b is.
    """

    def __init__(
        self,
        network: Network,
        conductances: Floats,
        shift: float,
        slope: float,
        methods: tuple[Method, ...],
    ) -> None:
        self.network = network
        self.conductances = conductances
        self.shift = shift
        self.slope = slope
        self._methods = methods
        self._inverses: dict[Method, Inverse] = {}
        self._steps: int | None = None

    @cached_property
    def parts(self) -> Ints:
        return self.network.components(self.conductances > 0)

    @cached_property
    def matrix(self) -> Matrix:
        diagonal = self.shift + self.slope * self.network.strengths(self.conductances)
        if leaders := list(self.network.leaders):  # Any positive number will do.
            diagonal[leaders] = diagonal.max() or 1
        return symmetric_matrix(self.network, diagonal, self.off_diagonal)

    @property
    def off_diagonal(self) -> Floats:
        """A's entry for each edge."""
        return -self.slope * self.network.among_followers(self.conductances)

    @property
    def is_direct(self) -> bool:
        return self._first_inverse().exact

    @property
    def cost(self) -> float:
        """The multiplications of a solve for one column, estimated from the first solve."""
        if self._steps is None and not self.is_direct:
            self.solve(np.random.default_rng(0).standard_normal((self.network.node_count, 1)))
        step = self._first_inverse().cost + 2 * self.network.edge_count
        return (step + _VECTOR_PASSES * self.network.node_count) * max(1, self._steps or 0)

    @cached_property
    def definite_diagonal(self) -> Floats:
        """A's diagonal; if A is singular, with one node of each connected part tied to ground.

        That makes A definite. If b sums to zero on each part, x changes only by a constant there.
        """
        diagonal = self.matrix.diagonal().copy()
        if not self.shift:
            roots = _largest_of_each_part(diagonal, self.parts)
            if self.network.leaders:
                roots = np.delete(roots, self.parts[self.network.leaders[0]])
            diagonal[roots] += np.where(diagonal[roots] > 0, diagonal[roots], 1)
        return diagonal

    def with_conductances(self, conductances: Floats, borrow: bool) -> "System":
        """Return the system after a cut. With `borrow`, it may precondition by the old factor."""
        after = System(self.network, conductances, self.shift, self.slope, self._methods)
        inverse = self._first_inverse()
        worth_keeping = not inverse.exact or (inverse.cost > _CHEAP_FACTOR and borrow)
        is_trivial = self._methods[0] in (jacobi, patient_jacobi)
        if worth_keeping and not is_trivial and (self.shift or self._joined_like(after)):

            def borrowed(matrix: Matrix) -> Inverse:
                return Inverse(inverse.apply, inverse.cost, patience=_BORROWED_PATIENCE)

            after._methods = (borrowed, *self._methods)
        return after

    def solve(self, b: Floats, guess: Floats | None = None, tolerance: float = TOLERANCE) -> Floats:
        """Return x for each column of b. Raise PrecisionError if no method converges."""
        if not self.shift:
            # Where b is nearly constant on each part, most of what one projection leaves is noise.
            balanced = self._project(b)
            b = balanced * (column_dots(balanced, balanced) > 1e-28 * column_dots(b, b))
        b = self._project(b)
        for place, method in enumerate(self._methods):
            with _falling_back():
                inverse = self._inverse(method)
                if guess is None or (inverse.exact and b.shape[1] < MANY_COLUMNS):
                    start = inverse.apply(b)
                else:
                    start = guess.copy()
                goal = TOLERANCE if inverse.exact else tolerance
                outcome = conjugate_gradients(self.matrix, b, start, inverse, self._project, goal)
                if outcome.converged:
                    if self._steps is None:  # Later solves begin with the method that worked first.
                        self._methods = self._methods[place:]
                        self._steps = outcome.steps
                    return self._project(outcome.x)
        raise unsolvable(self.network)

    def solve_again(self, b: Floats) -> Floats:
        """Return x as `solve` does, but skip the check once an exact factor has passed it.

        A Cholesky solve is backward stable, so its residual is as small for one b as for another.
        On a few thousand nodes the check takes longer than the solve, which Lanczos repeats often.
        """
        inverse = self._inverses.get(self._methods[0])
        if self._steps == 0 and inverse and inverse.exact:
            return self._project(inverse.apply(self._project(b)))
        return self.solve(b)

    def refine(self, b: Floats, x: Floats) -> Floats:
        """Return x after one step of iterative refinement.

        The residual is summed edge by edge, since A's diagonal rounds the weak edges away.
        """
        i, j = self.network.edges.T
        currents = self.slope * self.conductances[:, None] * (x[i] - x[j])
        residual = b - self.shift * x
        np.subtract.at(residual, i, currents)
        np.add.at(residual, j, currents)
        return x + self.solve(residual)

    def _project(self, x: Floats) -> Floats:
        if not self.shift:
            return center(self.network, x, self.parts)
        return self.network.disagreement(x) if self.network.leaders else x

    def _joined_like(self, other: "System") -> bool:
        return bool(self.parts.max() == other.parts.max())

    def _first_inverse(self) -> Inverse:
        for method in self._methods:
            with _falling_back():
                return self._inverse(method)
        raise unsolvable(self.network)

    def _inverse(self, method: Method) -> Inverse:
        if method not in self._inverses:
            matrix = self.matrix
            if not self.shift:
                matrix = symmetric_matrix(self.network, self.definite_diagonal, self.off_diagonal)
            self._inverses[method] = method(matrix)
        return self._inverses[method]


def _largest_of_each_part(values: Floats, parts: Ints) -> Ints:
    """Return, for each part, its first node of largest value."""
    if not parts.any():
        return np.array([values.argmax()])
    order = np.argsort(-values, kind="stable")
    return np.asarray(order[np.unique(parts[order], return_index=True)[1]])


@contextmanager
def _falling_back() -> Iterator[None]:
    """Go on to the next method if a library is missing or fails, in whatever way."""
    try:
        with np.errstate(all="ignore"):  # What overflows fails the test of its residual.
            yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in Rust is not an Exception.
        pass


def symmetric_matrix(
    network: Network, diagonal: Floats, values: Floats, dense_up_to: int = sizes.DENSE_FACTOR_NODES
) -> Matrix:
    """Return the matrix with this diagonal and a value for each edge; dense on a small network."""
    if network.node_count > dense_up_to:
        return network.symmetric(diagonal, values)
    matrix = np.diag(diagonal)
    i, j = network.edges.T
    matrix[i, j] = matrix[j, i] = values
    return matrix


def part_means(x: Floats, parts: Ints) -> Floats:
    """Return the mean of each column of x over each part."""
    if not parts.any():
        return np.asarray(x.sum(axis=0, keepdims=True) / len(x))
    members = sparse.csr_array((1 / np.bincount(parts)[parts], (parts, np.arange(len(parts)))))
    return np.asarray(members @ x)


def resting_values(network: Network, x: Floats, parts: Ints) -> Floats:
    """Return the consensus value of each column of x on each part: its mean, or 0 with leaders."""
    means = part_means(x, parts)
    if network.leaders:
        means[parts[network.leaders[0]]] = 0
    return means


def center(network: Network, x: Floats, parts: Ints) -> Floats:
    """Return x less the consensus value of each node's part."""
    means = resting_values(network, x, parts)
    centred = x - (means[parts] if len(means) > 1 else means)
    return network.disagreement(centred) if network.leaders else centred


def disagreement_basis(network: Network) -> Floats:
    """Return an orthonormal basis of the vectors of zero mean, or that are 0 at the leaders."""
    n = network.node_count
    return np.eye(n)[:, network.followers] if network.leaders else linalg.helmert(n).T


def unsolvable(network: Network) -> PrecisionError:
    return PrecisionError(
        f"A linear solve on {network.label} did not converge, so there is no value to report. "
        "Its weights may span too many orders of magnitude: drop or raise the weakest edges."
    )
