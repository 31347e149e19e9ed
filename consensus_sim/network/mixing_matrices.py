"""Recognising weights that already form a stochastic matrix P, up to rounding."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import minres

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.graph import Network
from consensus_sim.network.merging import paired

_EXACT = 1e-13
_SINGLE_PRECISION = 2e-7
_FEWEST_DIGITS = 2
"""0.5 is read as 0.50. Otherwise, any row that sums to about 1 would count as a rounded one."""
_MOST_DIGITS = 7
_MAX_SUM_ERROR = 0.1
"""The largest difference between a row's sum and 1 that is attributed to rounding."""
_NEWTON_STEPS = 8


def as_stochastic(network: Network) -> Network | None:
    """Return the network as a P whose rows or columns sum to 1, or None if it is not one.

    If the sums are off by no more than the rounding of the printed digits, the entries are scaled,
    with a note. Scaling keeps each zero, so a periodic P stays periodic, and it keeps symmetry.
    """
    if network.weight_source is None or not (network.weights < 1).any():
        return None
    if network.weights.sum() > (1 + _MAX_SUM_ERROR) * network.node_count:
        return None
    scaled = _scaled(network)
    if scaled is None and network.arcs is not None and not network.directed:
        # The source may list each pair of a symmetric P once.
        symmetric = replace(network, arcs=None)
        scaled = _scaled(symmetric)
        return network if scaled is symmetric else scaled
    return scaled


def _scaled(network: Network) -> Network | None:
    """Return the network with its rows or columns scaled to sum to 1, or None if it is no P."""
    n = network.node_count
    loops = np.zeros(n) if network.loops is None else network.loops
    entries = np.append(network.arc_weights, loops)
    rows = np.append(network.edges, np.arange(n))
    columns = np.append(network.edges[:, ::-1], np.arange(n))
    sums = [np.bincount(side, entries, n) for side in (rows, columns)]
    errors = [float(np.abs(each - 1).max()) for each in sums]
    if not min(errors) <= _MAX_SUM_ERROR or (entries < 0).any():
        return None
    if min(errors) <= _EXACT:
        return network

    rounding = _rounding_errors(entries)
    fits = []
    for side, each in zip((rows, columns), sums, strict=True):
        allowed = np.bincount(side, rounding, n) + _SINGLE_PRECISION
        if network.loops is None:
            # A row that is short by about one entry is not rounded: its diagonal was omitted.
            allowed = np.minimum(allowed, each / np.bincount(side, entries > 0, n).clip(1) / 2)
        fits.append(bool((np.abs(each - 1) <= allowed).all()))
    if all(fits) and (factors := _balancing_factors(entries, rows, columns + n)) is not None:
        entries = entries * factors[rows] * factors[columns + n]
    elif network.arcs is not None and any(fits):
        entries = entries / (sums[0][rows] if fits[0] else sums[1][columns])
    else:
        return None

    arcs = entries[:-n].reshape(-1, 2)
    note = (
        f"Scaled P to sum to 1. The sums were off by up to {min(errors):.2g}, "
        "which the rounding of the printed digits explains."
    )
    return replace(
        network,
        weights=paired(np.column_stack([arcs, np.zeros(len(arcs))])),
        arcs=None if network.arcs is None else arcs,
        loops=None if network.loops is None else entries[-n:],
        notes=(*network.notes, note),
    )


def _rounding_errors(entries: Floats) -> Floats:
    """Bound each entry's rounding error, if printed to fixed decimals or significant figures."""
    is_positive = entries > 0
    positive = entries[is_positive]
    errors = np.zeros(len(positive))
    leading_digit = 10.0 ** (np.floor(np.log10(positive)) + 1)
    for scale in (1.0, leading_digit.clip(max=1)):
        for digits in range(_FEWEST_DIGITS, _MOST_DIGITS + 1):
            if np.allclose(
                np.round(positive / scale, digits) * scale, positive, _SINGLE_PRECISION, 0
            ):
                errors = np.maximum(errors, scale * 0.5 * 10.0**-digits)
                break
    rounding = np.zeros(len(entries))
    rounding[is_positive] = errors
    return rounding


def _balancing_factors(entries: Floats, rows: Ints, columns: Ints) -> Floats | None:
    """Return the row factors, then the column factors, that make a matrix doubly stochastic.

    This is Sinkhorn's scaling, found by Newton's method. Some patterns of zeros allow none.
    """
    size = int(columns.max()) + 1
    upper = sparse.csr_array((entries, (rows, columns)), shape=(size, size))
    both = upper + upper.T
    factors = np.ones(size)
    for _ in range(_NEWTON_STEPS):
        sums: Floats = factors * np.asarray(both @ factors)
        if np.abs(sums - 1).max() <= _EXACT:
            return factors
        scaling = sparse.diags_array(factors)
        jacobian = sparse.diags_array(sums) + scaling @ both @ scaling
        step, _ = minres(jacobian, 1 - sums, rtol=1e-8)
        factors = factors * np.exp(step.clip(-1, 1))
    return None
