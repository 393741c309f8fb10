"""Which releases were measured."""

import subprocess
from importlib.metadata import version


def versions():
    java = subprocess.run(["java", "--version"], capture_output=True, text=True, check=True).stdout.split()[:2]
    return ", ".join([*(f"{name} {version(name)}" for name in ("orekit-jpype", "satkit", "brahe")), " ".join(java)])
