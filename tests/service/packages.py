"""A third party's plugin package, built as a wheel and installed by pip with no index."""

import os
import subprocess
import sys
import zipfile


def install_package(folder, source, entry_points):
    """`entry_points` is {kind: {name: attribute}}. Returns the folder to put on PYTHONPATH."""
    groups = (
        f"[kods.{kind}]\n" + "".join(f"{name} = acme_plugins:{target}\n" for name, target in entries.items())
        for kind, entries in entry_points.items()
    )
    info, wheel, site = "acme_plugins-1.0.dist-info", folder / "acme_plugins-1.0-py3-none-any.whl", folder / "site"
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.writestr("acme_plugins.py", source)
        archive.writestr(f"{info}/METADATA", "Metadata-Version: 2.1\nName: acme-plugins\nVersion: 1.0\n")
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        archive.writestr(f"{info}/entry_points.txt", "".join(groups))
        archive.writestr(f"{info}/RECORD", "")
    pip = [sys.executable, "-m", "pip", "--isolated", "--disable-pip-version-check"]
    subprocess.run([*pip, "install", "--no-index", "--target", site, wheel], check=True, capture_output=True)
    return site


def python_path(folder):
    """The environment in which a process imports from the folder too."""
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))}
