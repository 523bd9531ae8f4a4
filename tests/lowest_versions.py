"""Runs the tests on the lowest version of each library that pyproject.toml allows.

    python tests/lowest_versions.py FOLDER [ARGUMENTS FOR PYTEST]

FOLDER gets an environment of its own, which a later run uses again. Use the lowest Python that is allowed.
"""

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
USERS_EXTRAS = ("cluster", "heic", "plots")


def lowest():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [each for name in USERS_EXTRAS for each in project["optional-dependencies"][name]]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"] + extras]


def main(folder, *arguments):
    python = Path(folder).resolve() / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    install = [python, "-m", "pip", "install", "--quiet", "--no-compile", "--editable", f"{CHECKOUT}[test]"]
    failed = subprocess.run([*install, *lowest()]).returncode
    return failed or subprocess.run([python, "-m", "pytest", *arguments], cwd=CHECKOUT).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
