"""Linear solvers, objectives, low-rank updates and stepping.

The modules share this notation, which docs/algorithms.md explains:

term         c · z'A⁻¹z, with A = shift·I + slope·L. A quadratic form is a sum of terms.
sources      The vectors z, such as the start less its mean. A⁻¹z are the *potentials*.
B            The weighted incidence matrix, with the row b_e = √p_e (e_i − e_j) for edge e.
couplings    K = slope · B A⁻¹ B'. K_ee is an edge's *leverage*, and 1 − K_ee its *pivot*.
drops        g = B A⁻¹z, the potential differences across the edges, times √p_e.
overlaps     g_e · g_f, summed over the vectors z. Those with e = f are the *squares*.
disagreement The subspace of vectors of zero mean; with leaders, of vectors that are 0 at them.
"""
