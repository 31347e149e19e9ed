"""How many threads the linear algebra may use."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController

from consensus_sim.runtime import sizes


def one_thread() -> AbstractContextManager[object]:
    limit: AbstractContextManager[object] = _libraries().limit(limits=1)
    return limit


def threads_for(node_count: int) -> AbstractContextManager[object]:
    return one_thread() if node_count < sizes.THREADED_NODES else nullcontext()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
