"""Make importing xDSL cheaper, since that is most of the time of a small compilation.

xDSL defines hundreds of dataclasses, and Python compiles up to six methods for each. Without this
module, 100 gates compile more slowly than in CUDA-Q. It changes `dataclasses` for the whole
process, so only the commands use it. It has no effect on a Python that builds them in another way.
"""

import dataclasses
from collections.abc import Callable
from functools import cache, partial
from typing import Any

_RARELY_CALLED = ("__repr__", "__setattr__", "__delattr__")


def hasten_dataclasses() -> None:
    """Compile each distinct method once, and one that is rarely called only when it is."""
    compiled = cache(lambda text: compile(text, "<string>", "exec"))
    members = vars(dataclasses)

    def execute(code: Any, *namespaces: Any) -> None:
        exec(compiled(code) if isinstance(code, str) else code, *namespaces)

    members.setdefault("exec", execute)
    if "_create_fn" in members:
        members["_create_fn"] = partial(_create_later, members["_create_fn"])


def _create_later(create: Callable[..., Any], name: str, *rest: Any, **options: Any) -> Any:
    make = partial(create, name, *rest, **options)
    if name not in _RARELY_CALLED:
        return make()
    made = cache(make)

    def method(*arguments: Any) -> Any:
        return made()(*arguments)

    method.__name__ = name
    return method
