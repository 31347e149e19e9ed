"""The sizes at which the core changes its method, each with the measurement behind it.

Every method gives the same result to within its stated error, so these decide time and memory.
"""

# Solving

DENSE_FACTOR_NODES = 150
"""Up to this many nodes, a dense Cholesky factor beats the overhead of a sparse one."""
DENSE_FACTOR_NODES_FOR_MANY_SOLVES = 5_000
"""Up to this many nodes, a dense factor is still made if enough solves will repay it."""
SPARSE_FACTOR_NODES = 300_000
"""Past this many nodes, factorising even a planar network costs more than an iterative solver."""
SPARSE_FACTOR_CYCLES = 6000
"""With at most this many independent cycles, a sparse factor takes two seconds at the worst."""
DENSE_INVERSE_NODES = 1500
"""Up to this many nodes, a dense inverse takes less time than loading numba would."""
DENSE_INVERSE_VARIANT_NODES = 400
"""The same limit for the networks that lost nodes and new links make, since dozens are solved."""
THREADED_NODES = 500
"""Below this many nodes, BLAS threads gain nothing. On a busy machine they make each solve wait for
a core a hundred times as long as it computes."""

# The average over all starts

SOLVED_IDENTITY_NODES = 150
"""Up to this many nodes, solving for each unit vector is as quick as any other way to a trace."""
UNSKETCHED_NODES = 3000
"""Up to this many nodes, the unit vectors serve as the starts. Beyond, a random sketch does."""
UNSKETCHED_DIRECTED_NODES = 300
"""The same for directed links, where each start needs an ADI iteration of its own."""
UNSKETCHED_NOISE_NODES = 150
"""The same for the noise in the model that guides an adversary."""
EXACT_TRACE_WORK = 4e10
"""An exact trace may take this many multiplications, which is about half a minute."""

# Stepping and eigenvalues

DENSE_STEP_NODES = 250
"""Up to this many nodes, a product with a dense power of P beats as many sparse steps."""
ALL_MODES_NODES = 200
"""Up to this many nodes, all eigenvectors take less time than Lanczos takes for one."""
ALL_MODES_LAST_RESORT_NODES = 3000
"""Up to this many nodes, all eigenvectors are computed if the few slowest were not enough."""
DENSE_FLOW_NODES = 400
"""Up to this many nodes, exp(−tL) is quickest from all of L's eigenvectors."""

# Steps with time and memory

GRAMIAN_STATES = 2048
"""Up to this many states, which are the nodes times their variables, a linear step and the worst
start on directed links get a dense Gramian. It takes some fifteen seconds at this size."""
GRAMIAN_NUMBERS = 2**25
"""The matrices of all steps of a period may hold this many numbers, which is 256 MB."""
ROUTINE_WORST_START_WORK = 1e8
"""An assessment includes the worst start if its Gramian takes at most this many nanoseconds, as
it does for some 330 states."""
STEP_GRADIENT_WORK = 2e9
"""The gradient of a linear step by its edges may take this many nanoseconds, or the time of ten
values."""
EXPECTED_NODES = 400
"""Up to this many nodes, the expected J of a random step takes at most a third of a second."""
EXPECTED_STEPS = 300
"""Up to this horizon, that expectation is summed step by step, at about six times the cost."""

# Directed links

DENSE_ARCS_NODES = 64
"""Up to this many nodes, making a sparse matrix takes longer than all the work on a dense one."""
SQUARED_NODES = 64
"""Up to this many nodes, squaring a dense P repeatedly is quicker than the ADI iteration."""
FAINT_CHAIN_NODES = 400
"""Up to this many nodes, a P with very weak links is squared, which takes at most a second."""
REDUNDANCY_NODES = 2500
"""Up to this many nodes, the dense inverse that rates each link's redundancy takes a second."""

# Gains and low-rank updates

EXACT_GAINS_WORK = 6e9
"""Exact gains for all edges may take this many multiplications. Beyond, edges are shortlisted."""
ALL_VALUES_WORK = 1.5e9
"""Solving for every possible next cut may take this many nanoseconds. Beyond, only the edges with
the highest gradient are solved for."""
POOL_NODES = 1500
"""The updates for lost nodes and new links hold dense matrices among at most this many nodes."""
UPDATED_DEGREE = 300
"""Past this degree, a node's update costs more than solving the survivors from scratch."""

# Tuning the weights

INTERIOR_POINT_NODES = 400
INTERIOR_POINT_EDGES = 2500
"""Up to these sizes, a step of the interior-point method takes at most a fraction of a second."""
ALL_MODES_TUNED_NODES = (120, 400)
ALL_MODES_TUNED_DEGREE = 8
"""The multiplicative method computes all modes up to the first number of nodes, where that is as
quick as following a few. Above this mean degree many modes are equally slow, so the second number
applies."""

# Connectivity

KEPT_PATTERN_SIZE = 50_000
"""Up to this many nodes and edges together, a network keeps the layout of its sparse matrices."""
UNION_FIND_SIZE = 250
"""Up to this many nodes and edges together, a plain loop finds components faster than SciPy."""
COMPILED_SEARCH_EDGES = 200_000
"""The search for cut vertices is compiled once its calls have gone through this many edges."""
BACKEND_EDGES = 100_000
"""Copying more edges than this into a graph library would take longer than reading them."""
