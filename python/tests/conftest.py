"""The tests run on the installed package, and compare it with the program that $IPF names."""

import os
import subprocess
from collections.abc import Callable

import pytest

Program = Callable[..., subprocess.CompletedProcess[str]]


@pytest.fixture(scope="session")
def program() -> Program:
    def run(*arguments: object) -> subprocess.CompletedProcess[str]:
        command = [os.environ.get("IPF", "ipf"), *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)

    return run
