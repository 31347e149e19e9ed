"""The constraints of the interior-point method, each with its slack and its dual variable."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from consensus_sim.arrays import Floats, column_dots
from consensus_sim.numerics.forms.circuit import Term
from consensus_sim.numerics.solve.solvers import disagreement_basis
from consensus_sim.numerics.tuning.programme import Remnant, Tangent


class Constraint(ABC):
    """A constraint whose slack is a vector that stays positive, or a positive definite matrix."""

    point: Floats
    slack: Floats
    inverse: Floats
    """The inverse of the slack."""
    barrier_gradient: Floats
    """The gradient of the slack's log-determinant."""
    dual: Floats

    @abstractmethod
    def slack_at(self, point: Floats) -> Floats: ...

    @abstractmethod
    def move_to(self, point: Floats) -> None:
        """Move to `point`, and update the slack, its inverse and the barrier's gradient."""

    @abstractmethod
    def add_curvature(self, matrix: Floats) -> None:
        """Add this constraint's part of the matrix of Newton's equations."""

    @abstractmethod
    def dual_step(self, step: Floats, target: float) -> Floats:
        """Return the dual step for a primal `step` that brings slack · dual to `target`."""

    def is_positive(self, value: Floats) -> bool:
        if value.ndim == 1:
            return bool(value.min() > 0)
        return not linalg.lapack.dpotrf(value.T, clean=False)[1]

    def holds_at(self, point: Floats) -> bool:
        return bool(point[:-1].min() > 0) and self.is_positive(self.slack_at(point))

    @property
    def gap(self) -> float:
        return float(np.vdot(self.slack, self.dual))


class WeightLimits(Constraint):
    """The constraints p ≥ 0 and limits · p ≤ 1 on the weights p."""

    def __init__(self, limits: sparse.csr_array) -> None:
        rows, m = limits.shape
        self._slopes = sparse.vstack([sparse.eye_array(m), -limits], format="csr")
        self._slopes.resize(m + rows, m + 1)
        self._offsets = np.repeat([0.0, 1.0], [m, rows])

    def slack_at(self, point: Floats) -> Floats:
        return np.asarray(self._offsets + self._slopes @ point)

    def move_to(self, point: Floats) -> None:
        self.slack = self.slack_at(point)
        self.inverse = 1 / self.slack
        self.barrier_gradient = self.inverse @ self._slopes

    def add_curvature(self, matrix: Floats) -> None:
        scaled = sparse.diags_array(self.dual * self.inverse) @ self._slopes
        matrix += (self._slopes.T @ scaled).toarray()

    def dual_step(self, step: Floats, target: float) -> Floats:
        return np.asarray((target - self.dual * (self._slopes @ step)) * self.inverse - self.dual)


class ModeConstraint(Constraint):
    """The constraint that every eigenvalue of shift · I + slope · L exceeds the level s."""

    def __init__(self, incidence: Floats, term: Term) -> None:
        self._incidence = incidence
        self._term = term

    def speed(self, weights: Floats) -> float:
        return float(np.linalg.eigvalsh(self.slack_at(np.append(weights, 0)))[0])

    def slack_at(self, point: Floats) -> Floats:
        return _matrix(self._incidence, point[:-1], self._term.shift - point[-1], self._term.slope)

    def move_to(self, point: Floats) -> None:
        self.point = point
        self.slack = self.slack_at(point)
        self.inverse = _inverse(self.slack)
        self._fields = self.inverse @ self._incidence.T
        slopes = self._term.slope * column_dots(self._incidence.T, self._fields)
        self.barrier_gradient = np.append(slopes, -self.inverse.trace())

    def add_curvature(self, matrix: Floats) -> None:
        """Add (B X B') ∘ (B Z B') for the weights, where X is the inverse slack and Z the dual."""
        dual_fields = self.dual @ self._incidence.T
        matrix[:-1, :-1] += (self._incidence @ self._fields) * (self._incidence @ dual_fields)
        mixed = self._term.slope * column_dots(self._fields, dual_fields)
        matrix[:-1, -1] -= mixed
        matrix[-1, :-1] -= mixed
        matrix[-1, -1] += np.vdot(self.inverse, self.dual)

    def dual_step(self, step: Floats, target: float) -> Floats:
        change = _matrix(self._incidence, step[:-1], -step[-1], self._term.slope)
        product = self.inverse @ change @ self.dual
        return target * self.inverse - self.dual - (product + product.T) / 2

    @property
    def tangent(self) -> tuple[Tangent, float]:
        """The linear bound on the speed that the dual variable gives, and its weight in a mean."""
        share = float(self.dual.trace())
        slopes = self._term.slope * column_dots(self._incidence.T, self.dual @ self._incidence.T)
        return Tangent(self._term.shift, slopes / share, 0 * slopes), share


class AverageConstraint(Constraint):
    """The constraint that −J from the average start exceeds the level s."""

    def __init__(self, incidence: Floats, terms: Sequence[Term]) -> None:
        self._incidence = incidence
        self._terms = terms

    def speed(self, weights: Floats) -> float:
        try:
            return -math.fsum(
                t.coefficient * self._inverse(t, weights).trace() for t in self._terms
            )
        except linalg.LinAlgError:
            return -np.inf

    def slack_at(self, point: Floats) -> Floats:
        return np.array([self.speed(point[:-1]) - point[-1]])

    def move_to(self, point: Floats) -> None:
        self.point = point
        self.slack = self.slack_at(point)
        self.inverse = 1 / self.slack
        self._fields = [self._inverse(t, point[:-1]) @ self._incidence.T for t in self._terms]
        each = zip(self._terms, self._fields, strict=True)
        slopes = [t.coefficient * t.slope * column_dots(fields, fields) for t, fields in each]
        self._slopes = np.append(np.sum(slopes, axis=0), -1)
        self.barrier_gradient = self._slopes * self.inverse

    def add_curvature(self, matrix: Floats) -> None:
        matrix += self.dual * np.outer(self.barrier_gradient, self._slopes)
        for term, fields in zip(self._terms, self._fields, strict=True):
            factor = 2 * self.dual * term.coefficient * term.slope**2
            matrix[:-1, :-1] += factor * (self._incidence @ fields) * (fields.T @ fields)

    def dual_step(self, step: Floats, target: float) -> Floats:
        return np.asarray((target - self.dual * (self._slopes @ step)) * self.inverse - self.dual)

    @property
    def tangent(self) -> tuple[Tangent, float]:
        """The linear bound on the speed at the current point, and its weight in a mean."""
        constant = float(self.slack[0] - self._slopes @ self.point)
        return Tangent(constant, self._slopes[:-1], 0 * self._slopes[:-1]), float(self.dual[0])

    def _inverse(self, term: Term, weights: Floats) -> Floats:
        return _inverse(_matrix(self._incidence, weights, term.shift, term.slope))


def incidence_of(remnant: Remnant, edge_count: int) -> Floats:
    """Return the incidence matrix B in an orthonormal basis of the disagreement vectors.

    An edge that the attack removed has a row of zeros.
    """
    network = remnant.network
    basis = disagreement_basis(network)
    incidence = np.zeros((edge_count, network.freedom))
    incidence[remnant.edges] = basis[network.edges[:, 0]] - basis[network.edges[:, 1]]
    return incidence


def _matrix(incidence: Floats, weights: Floats, shift: float, slope: float) -> Floats:
    matrix: Floats = (incidence.T * (slope * weights)) @ incidence
    matrix.flat[:: len(matrix) + 1] += shift
    return matrix


def _inverse(matrix: Floats) -> Floats:
    root = linalg.lapack.dtrtri(np.linalg.cholesky(matrix), lower=True)[0]
    return np.asarray(root.T @ root)
