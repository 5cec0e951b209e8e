"""The pump that a bench file asks the model for."""

from typing import Any

from daq.bench.model import Bench


def describe_pump(bench: Bench) -> dict[str, Any]:
    model = bench.file.model
    described = model.model_dump(exclude_none=True, exclude={"curve", "flow", "head", "running"})
    if model.flow:
        described["duty"] = (model.flow, model.head)
    return described
