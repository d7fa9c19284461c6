"""Compile the loop with Numba, and keep the machine code between runs."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

from firmware_sim.units import Floats
from optimizer.kernel import loop

# No NaN ever enters the loop, and saying so turns each min and max into one instruction. Sums are
# not reordered, so a design's result does not depend on its lane or on its neighbours.
_OPTIONS = {"error_model": "numpy", "fastmath": {"nnan", "nsz", "contract"}}
_FUNCTIONS = (*loop.STEP_FUNCTIONS, *loop.LOOP_FUNCTIONS, *loop.ALLOCATING_FUNCTIONS)

for _function in _FUNCTIONS:
    # Without Numba's runtime, slicing an array costs no atomic reference count for threads to fight over.
    register_jitable(forceinline=True, _nrt=_function in loop.ALLOCATING_FUNCTIONS, **_OPTIONS)(_function)


def source_fingerprint() -> str:
    """A hash of every file that has code in the kernel."""
    files = sorted({inspect.getfile(function) for function in _FUNCTIONS})
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in files)).hexdigest()


@cache
def compiled_loop(*, use_disk: bool = True) -> Any:
    """`loop.run_block` as machine code that releases the GIL. It compiles on its first call."""
    fingerprint = source_fingerprint()

    # Numba's cache watches only this file, but its key covers the closure: hence the fingerprint.
    def kernel(constants: loop.Constants, year: loop.Year, block: loop.Block, state: Any, results: Floats) -> None:
        fingerprint  # noqa: B018
        loop.run_block(constants, year, block, state, results)

    try:
        return numba.njit(nogil=True, cache=use_disk, **_OPTIONS)(kernel)
    except RuntimeError:  # no folder that Numba could write to
        return numba.njit(nogil=True, **_OPTIONS)(kernel)


@contextmanager
def announcing(on_compile: Callable[[], None]) -> Iterator[None]:
    """Call `on_compile` once if the kernel has to be compiled, and not if it comes from the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is compiled_loop():
                on_compile()

        def on_end(self, ended: Any) -> None:
            """Only the start is of interest."""

    with event.install_listener("numba:compile", Listener()):
        yield
