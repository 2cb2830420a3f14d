"""Installs a stack's packages in a folder of its own, as the stacks' requirements conflict."""

import json
import os
import shutil
import subprocess
import sys
from importlib import metadata

# Written last, so that an install that broke off is not taken for a whole one.
RECEIPT = "installed.txt"


def install(stack, folder, upgrade=False):
    """Install the newest releases, unless the folder already has these packages."""
    packages = stack.packages + stack.exporter_packages
    receipt = folder / RECEIPT
    if not upgrade and receipt.exists() and receipt.read_text().split() == packages:
        return
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    if stack.is_javascript:
        # Without the tag, npm would pick older releases to suit an older Node.js.
        latest = [f"{package}@latest" for package in stack.packages]
        npm = ["npm", "install", "--prefix", ".", "--no-audit", "--no-fund"]
        commands = [[*npm, *latest, *stack.exporter_packages]]
    else:
        uv = os.environ.get("UV", "uv")
        commands = [
            [uv, "venv", "--python", sys.executable, ".venv"],
            [uv, "pip", "install", "--python", ".venv", *packages],
        ]
    for command in commands:
        subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True, timeout=900)
    receipt.write_text("\n".join(packages))


def versions(stack, folder):
    """List the installed packages as "name version"."""
    if not (folder / RECEIPT).exists():
        return ["not installed"]
    found = []
    for package in stack.packages:
        name = package.partition("[")[0]
        if stack.is_javascript:
            manifest = folder / "node_modules" / name / "package.json"
            version = json.loads(manifest.read_text(encoding="utf-8"))["version"]
        else:
            path = [str(each) for each in folder.glob(".venv/lib/*/site-packages")]
            version = next(iter(metadata.distributions(name=name, path=path))).version
        found.append(f"{name} {version}")
    return found
