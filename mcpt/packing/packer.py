"""The owner of all that has been packed or probed, so that it is done once and freed with its study."""

from collections.abc import Callable
from functools import lru_cache, partial, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class Packer:
    """Threads may share it. A worker that is sent one gets it empty."""

    def __init__(self) -> None:
        self.caches: dict[Callable[..., Any], Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Packer, ()


def kept(
    most: int,
) -> Callable[
    [Callable[Concatenate[Packer, Arguments], Value]], Callable[Concatenate[Packer, Arguments], Value]
]:
    """For a function whose first argument is a packer, which then keeps its `most` latest results."""

    def decorate(function: Any) -> Any:
        @wraps(function)
        def call(packer: Packer, *arguments: Any) -> Any:
            if function not in packer.caches:
                packer.caches[function] = lru_cache(most)(partial(function, packer))
            return packer.caches[function](*arguments)

        return call

    return decorate
