"""Let a second process work out some results while the first goes on."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeAlias

Start: TypeAlias = Callable[..., Callable[[], Any]]
"""It takes a function and its arguments, and returns another that gives the result. `partial` is the simplest."""


@contextmanager
def second_process(wanted: bool) -> Iterator[Start]:
    """Yield a way to start calls in another process, in turn. Unless that is `wanted`, each runs when it is awaited."""
    if not wanted:
        yield partial
        return
    with ProcessPoolExecutor(1) as pool:
        yield lambda function, *arguments: pool.submit(function, *arguments).result
