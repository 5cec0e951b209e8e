"""Starting another Python process, where that is possible."""

import sys
from pathlib import Path


def python() -> str:
    """The interpreter to start. Raises OSError in a packed or embedding program, which would start itself."""
    name = Path(sys.executable or "").name.lower()
    if getattr(sys, "frozen", False) or not name.startswith(("python", "pypy")):
        raise OSError("this program has no Python interpreter to start")
    return sys.executable


def module_command(module: str) -> list[str]:
    """The command that calls a module's `main` in a new process, which finds modules where this one does."""
    boot = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import main; main()"
    return [python(), "-P", "-c", boot, *map(str, sys.path)]
