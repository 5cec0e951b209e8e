"""The `model` section: the pump that `--simulate model` runs."""

from daq.bench.fields import Section


class ModelSection(Section):
    pass
