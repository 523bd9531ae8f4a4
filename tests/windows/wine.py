"""Tries the built wheel on a Windows Python, under Wine.

    python tests/windows/wine.py FOLDER [ARGUMENTS FOR PYTEST]

FOLDER gets a Python from conda-forge, the Windows wheels of the libraries and a Wine prefix, which a later
run uses again. Without arguments the check_*.py files beside this one run. Other tests can be named instead,
such as `tests/reading`.

It needs x86-64 Linux, micromamba, and what Debian calls wine, wine64 and binutils-mingw-w64-x86-64.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
PYTHON = "3.11"
PROGRAMS = ("wine", "wineserver", "micromamba", "x86_64-w64-mingw32-as", "x86_64-w64-mingw32-ld")
# pip judges "only on Windows" by the system that it runs on, and would leave these out.
ONLY_ON_WINDOWS = ("colorama", "tzdata")
FOR_TESTS = ("httpx", "hypothesis", "pip", "psutil", "pytest")
PIP = (sys.executable, "-m", "pip", "--quiet")


def run(*command, **options):
    subprocess.run(command, check=True, **options)


def on_drive_z(path):
    return "Z:" + str(path).replace("/", "\\")


def install_python(python):
    if not (python / "python.exe").exists():
        create = ["micromamba", "create", "--yes", "--quiet", "--prefix", python, "--platform", "win-64"]
        source = ["--override-channels", "--channel", "conda-forge", f"python={PYTHON}"]
        run(*create, *source, env=os.environ | {"CONDA_OVERRIDE_WIN": "10"})
    # Packages for any system land in lib/, which Windows cannot tell from Lib/.
    shutil.rmtree(python / "lib", ignore_errors=True)


def install_libraries(python):
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [*project["dependencies"], *ONLY_ON_WINDOWS, *FOR_TESTS]
    installed = python / "libraries.txt"
    if not installed.exists() or installed.read_text().splitlines() != wanted:
        shutil.rmtree(python / "Lib/site-packages")
        system = ["--platform", "win_amd64", "--python-version", PYTHON, "--only-binary", ":all:"]
        run(*PIP, "install", "--no-compile", *system, "--target", python / "Lib/site-packages", *wanted)
        installed.write_text("\n".join(wanted))


class Wine:
    def __init__(self, prefix, python):
        self.prefix = prefix
        self.environment = {
            name: value for name, value in os.environ.items() if not name.startswith("PYTHON")
        }
        self.environment |= {
            "WINEPREFIX": str(prefix),
            "WINEPATH": ";".join(on_drive_z(path) for path in (python, python / "Library/bin")),
            "WINEDEBUG": "-all",
            # No .NET and no browser, and Python's own C library, since NumPy needs more than Wine's has.
            "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=;ucrtbase=n,b",
            "LC_ALL": "C.UTF-8",
        }

    def run(self, *command, cwd=None, check=True):
        """Through a pipe, since Python cannot start on every kind of stream that Wine hands it."""
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(["wine", *command], cwd=cwd, env=self.environment, **streams) as process:
            while text := process.stdout.read1():
                sys.stdout.buffer.write(text)
                sys.stdout.flush()
        if check and process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        return process.returncode

    def start(self, scratch):
        """Starts the server apart from any command, whose pipe it would otherwise keep open."""
        self.prefix.mkdir(exist_ok=True)
        run("wineserver", "--persistent", env=self.environment)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        run("wine", "wineboot", env=self.environment, **quiet)
        self.run("winecfg", "-v", "win10")
        # Libraries written in Rust take random numbers from this file, which Wine 8 lacks.
        library = self.prefix / "drive_c/windows/system32/bcryptprimitives.dll"
        if not library.exists():
            exports, empty = scratch / "exports.def", scratch / "empty.o"
            exports.write_text("LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng=advapi32.SystemFunction036\n")
            run("x86_64-w64-mingw32-as", "-o", empty, os.devnull)
            run("x86_64-w64-mingw32-ld", "--shared", "-e", "0", "-o", library, empty, exports)

    def share(self, folder):
        """Makes a folder the network share \\\\server\\share, and names that to the checks."""
        link = self.prefix / "dosdevices/unc/server/share"
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        folder.mkdir()
        link.symlink_to(folder)
        self.environment["SIGINDEX_TEST_SHARE"] = r"\\server\share"

    def stop(self):
        """Ends the server of this prefix alone, with all that runs on it."""
        subprocess.run(["wineserver", "--kill"], env=self.environment)


def copy_checkout(scratch):
    """Gives what the wheel is built from, and the tests with no source beside them to be imported instead."""
    parts = {"source": ("sigindex", "plugins"), "tests": ("tests", "data", "benchmarks", "training")}
    for name, folders in parts.items():
        for folder in folders:
            shutil.copytree(
                CHECKOUT / folder, scratch / name / folder, ignore=shutil.ignore_patterns("__py*")
            )
        for file in "pyproject.toml", "README.md":
            shutil.copy(CHECKOUT / file, scratch / name)
    return scratch / "source", scratch / "tests"


def main(folder, *arguments):
    if missing := [program for program in PROGRAMS if not shutil.which(program)]:
        return f"{', '.join(missing)}: not found.\n\n{__doc__}"
    folder = Path(folder).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    python, wine = folder / "python", Wine(folder / "wine", folder / "python")
    install_python(python)
    install_libraries(python)
    with tempfile.TemporaryDirectory(dir=folder) as name:
        scratch, exe = Path(name), python / "python.exe"
        source, tests = copy_checkout(scratch)
        run(*PIP, "wheel", "--no-deps", "--wheel-dir", scratch, source)
        wheel = on_drive_z(next(scratch.glob("sigindex-*.whl")))
        try:
            wine.start(scratch)
            wine.share(scratch / "share")
            # Only a pip on Windows makes sigindex.exe.
            alone = ["--no-deps", "--no-index", "--force-reinstall", "--no-warn-script-location"]
            wine.run(exe, "-m", "pip", "--isolated", "--quiet", "install", *alone, wheel)
            checks = ["-o", "python_files=check_*.py test_*.py", *(arguments or ["tests/windows"])]
            return wine.run(exe, "-m", "pytest", *checks, cwd=tests, check=False)
        finally:
            wine.stop()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
