"""A file in the station's folder that opens the station at a double click."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from daq.errors import InputError
from daq.interpreter import python


def write_shortcut(folder: Path, arguments: Sequence[str]) -> Path:
    """It runs `pumpdaq station` with these arguments, in that folder."""
    try:
        command = [python(), "-m", "daq", "station", *arguments]
    except OSError as error:
        raise InputError(f"--shortcut: {error}; run pumpdaq from Python") from None
    windows = sys.platform == "win32"
    path = folder / ("station.cmd" if windows else "station.sh")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(_batch(command) if windows else _shell(command))
        path.chmod(0o755)
    except FileExistsError:
        raise InputError(f"{path} exists, and is not overwritten; delete it first") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose a folder that you may write to") from None
    return path


def _batch(command: Sequence[str]) -> str:
    """The code page is for names such as Thai ones. `pushd` also enters a folder on the network."""
    quoted = " ".join('"' + word.replace("%", "%%").replace('"', '""') + '"' for word in command)
    return f'@echo off\nchcp 65001 >nul\npushd "%~dp0"\n{quoted}\nif errorlevel 1 pause\n'


def _shell(command: Sequence[str]) -> str:
    return f'#!/bin/sh\ncd "$(dirname "$0")" && exec {shlex.join(command)}\n'
