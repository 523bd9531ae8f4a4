"""Fixtures for the checks, which run the installed sigindex.exe as a user would."""

import json
import os
import re
import shutil
import subprocess
import sysconfig
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import pytest

TOYS = ("--detector", "blobs", "--encoder", "grid", "--no-names", "--jobs", 1)


class Program:
    """Runs commands in one folder."""

    path = shutil.which("sigindex", path=sysconfig.get_path("scripts"))

    def __init__(self, folder):
        self.folder = folder

    def start(self, *words, **options):
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([self.path, *map(str, words)], cwd=self.folder, **streams | options)

    def __call__(self, *words, status=0):
        """What it printed, and its messages. Both must be UTF-8."""
        with self.start(*words) as process:
            out, err = (each.decode() for each in process.communicate())
        assert (process.returncode, "Traceback" in err) == (status, False), err
        return out, err

    def rows(self, *words):
        return [json.loads(line) for line in self(*words, "--format", "jsonl")[0].splitlines()]

    def build_with_toys(self, *words, status=0):
        return self("build", *words, *TOYS, status=status)

    @contextmanager
    def serving(self, *words):
        with self.start("serve", "--port", 0, *words) as server:
            try:
                said = server.stderr.readline().decode()
                address = re.search(r"http://127\.0\.0\.1:\d+", said)
                assert address, said
                with httpx.Client(base_url=address[0], timeout=600, trust_env=False) as client:
                    yield client
            finally:
                family = psutil.Process(server.pid).children(recursive=True)
                server.kill()
                assert psutil.wait_procs(family, 60)[1] == []


@pytest.fixture
def program(toys, tmp_path):
    return Program(tmp_path)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """For checks that build on one another, in a folder whose name is in no code page."""
    return Program(tmp_path_factory.mktemp("case") / "Akte Müller 张")


@pytest.fixture
def share(tmp_path):
    """An empty folder on a network share."""
    if "SIGINDEX_TEST_SHARE" not in os.environ:
        pytest.skip(r"needs a share such as \\server\share in SIGINDEX_TEST_SHARE")
    folder = Path(os.environ["SIGINDEX_TEST_SHARE"], tmp_path.name)
    folder.mkdir()
    yield folder
    shutil.rmtree(folder)
