"""Lets the tests use what the scripts share, and gives them a shell and a browser."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "scripts"))


@pytest.fixture(scope="session")
def shell(tmp_path_factory):
    """Runs a script in which `meshbench` stays offline, and `sbatch` submits nothing."""
    from common import PROGRAM

    programs = tmp_path_factory.mktemp("programs")
    commands = {"meshbench": f'exec {shlex.quote(PROGRAM)} --offline "$@"', "sbatch": "echo 1"}
    for name, line in commands.items():
        (programs / name).write_text(f"#!/bin/sh\n{line}\n")
        (programs / name).chmod(0o755)

    def run(script, folder, **variables):
        variables = os.environ | variables | {"PATH": f"{programs}:{os.environ['PATH']}"}
        command = ["bash", "-exc", script]
        streams = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True}
        result = subprocess.run(command, cwd=folder, env=variables, check=False, **streams)
        assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-3000:]

    return run


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("google-chrome"),
            chromium_sandbox=os.geteuid() != 0,
        )


@pytest.fixture
def visit(browser):
    """Opens files as pages. The test fails if one logs anything or asks for another file."""
    faults, requests, addresses = [], [], []
    context = browser.new_context(offline=True)

    def open_page(path):
        page = context.new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("request", lambda request: requests.append(request.url))
        addresses.append(page.goto(path.as_uri()).url)
        return page

    yield open_page
    context.close()
    # Without a graphics card, Chromium remarks on the speed of its own way to show a canvas.
    assert [fault for fault in faults if "GPU stall" not in fault] == []
    assert [url for url in requests if not url.startswith("data:")] == addresses
