"""A launcher on the desktop. It opens a terminal's window too, so that closing that ends the app."""

import re
import shlex
import sys
from pathlib import Path

import platformdirs

from netspot.errors import InputError

# -P keeps a folder named netspot on the desktop from being taken for the package.
_ARGUMENTS = "-P -m netspot app"


def make_shortcut() -> Path:
    """Write the launcher for this system and this Python, and return its path."""
    desktop = platformdirs.user_desktop_path()
    name, text = _launcher(sys.executable)
    path = (desktop if desktop.is_dir() else Path.cwd()) / name
    try:
        if path.exists() and _ARGUMENTS.encode() not in path.read_bytes():
            raise InputError(f"{path} exists already, and is not netspot's launcher. Move or rename it.")
        path.write_bytes(text.encode(errors="surrogateescape"))
        path.chmod(0o755)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    return path


def _launcher(python: str) -> tuple[str, str]:
    if sys.platform == "win32":
        lines = ["@echo off", "chcp 65001 >nul", f'"{python.replace("%", "%%")}" {_ARGUMENTS} || pause', ""]
        return "netspot.cmd", "\r\n".join(lines)
    if sys.platform == "darwin":
        return "netspot.command", f"#!/bin/sh\nexec {shlex.quote(python)} {_ARGUMENTS}\n"
    # A desktop entry is unescaped twice: as a value, and then as a command.
    escaped = re.sub(r'(["`$\\])', r"\\\1", python).replace("\\", "\\\\").replace("%", "%%")
    keys = ["Type=Application", "Name=netspot", f'Exec="{escaped}" {_ARGUMENTS}', "Terminal=true", "Icon=mark-location"]
    return "netspot.desktop", "\n".join(["[Desktop Entry]", *keys, ""])
