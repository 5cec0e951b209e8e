"""The `simulated_bench` fixture. pytest finds it by itself once pumpdaq is installed."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from daq import Simulation


@pytest.fixture
def simulated_bench() -> Iterator[Callable[..., "Simulation"]]:
    """Call it as you would `daq.simulate`. What it starts is stopped after the test."""
    from daq import simulate

    with contextlib.ExitStack() as stack:

        def start(*arguments: Any, **options: Any) -> "Simulation":
            return stack.enter_context(simulate(*arguments, **options))

        yield start
