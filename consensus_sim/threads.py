"""How many threads the linear algebra may use."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController

_THREADED_NODES = 500
"""On fewer nodes threads gain nothing. On a busy machine they make each solve wait for a core,
which takes a hundred times as long as the solve."""


def one_thread() -> AbstractContextManager[object]:
    limit: AbstractContextManager[object] = _libraries().limit(limits=1)
    return limit


def threads_for(node_count: int) -> AbstractContextManager[object]:
    return one_thread() if node_count < _THREADED_NODES else nullcontext()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
