"""How many threads the linear algebra may use."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController

from consensus_sim.runtime import sizes


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS on one thread, in a `with` block or a decorated function."""
    with _libraries().limit(limits=1):
        yield


def threads_for(node_count: int) -> AbstractContextManager[object]:
    return one_thread() if node_count < sizes.THREADED_NODES else nullcontext()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
