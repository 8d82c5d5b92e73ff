"""Remember small results of costly functions of arrays, for runs that fit one X many times."""

import functools
import hashlib
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_MOST = 512


def fingerprint(value: Any) -> Any:
    """What stands for an array in a key. Another large object brings its own ``fingerprint``."""
    if not isinstance(value, np.ndarray):
        return getattr(value, "fingerprint", value)
    return value.shape, value.dtype.str, hashlib.sha256(np.ascontiguousarray(value).data).digest()


def by_content(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Cache by the arguments' values, which are not kept. Callers must not change a result."""
    results: dict[Any, Result] = {}
    lock = threading.Lock()

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        key = tuple(map(fingerprint, [*args, *kwargs, *kwargs.values()]))
        with lock:
            if key in results:
                return results[key]
        result = function(*args, **kwargs)
        with lock:
            results[key] = result
            if len(results) > _MOST:
                del results[next(iter(results))]
        return result

    return call
