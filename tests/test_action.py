"""The GitHub action and the manual's workflows, as far as they can be tried without GitHub."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from common import PROGRAM, ROOT, meshbench

ACTION = yaml.safe_load((ROOT / "action.yml").read_text())
STEPS = ACTION["runs"]["steps"]
WORKFLOWS = [
    workflow
    for page in sorted((ROOT / "docs").rglob("*.md"))
    for workflow in re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL)
]
SUITE = """
sequences = ["synth:cloth:vertices=100,frames=3"]
codecs = ["draco:bits=8|10|12"]
metrics = ["kg"]
"""


def lint(folder, workflow):
    """Lints a workflow in a repository that has the action as a submodule."""
    for name in (".git", ".github/workflows", "meshbench"):
        (folder / name).mkdir(parents=True)
    shutil.copy(ROOT / "action.yml", folder / "meshbench")
    (folder / ".github/workflows/check.yml").write_text(workflow)
    return subprocess.run(["actionlint"], cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("number", range(2))
def test_a_workflow_of_the_manual_passes_actionlint(tmp_path, number):
    assert len(WORKFLOWS) == 2
    result = lint(tmp_path, WORKFLOWS[number])
    assert result.returncode == 0, result.stdout


def test_actionlint_knows_the_inputs_of_the_action(tmp_path):
    assert "argumnets" in lint(tmp_path, WORKFLOWS[0].replace("arguments", "argumnets")).stdout


def test_the_steps_of_the_action_pass_actionlint(tmp_path):
    # actionlint reads the steps of workflows only, so they become those of a reusable one.
    inputs = {name: {"type": "string"} for name in ACTION["inputs"]}
    outputs = {name: output["value"] for name, output in ACTION["outputs"].items()}
    workflow = {
        "on": {"workflow_call": {"inputs": inputs}},
        "jobs": {"action": {"runs-on": "ubuntu-latest", "outputs": outputs, "steps": STEPS}},
    }
    result = lint(tmp_path, yaml.safe_dump(workflow))
    assert result.returncode == 0, result.stdout


def run_step(name, folder, **variables):
    script = next(step["run"] for step in STEPS if step.get("id") == name)
    files = {f"GITHUB_{key}": folder / key for key in ("OUTPUT", "PATH", "ENV", "STEP_SUMMARY")}
    for file in files.values():
        file.write_text("")
    path = f"{Path(PROGRAM).parent}{os.pathsep}{os.environ['PATH']}"
    variables |= files | {"RUNNER_TEMP": folder, "GITHUB_ACTION_PATH": ROOT, "PATH": path}
    command = ["bash", "-eo", "pipefail", "-c", script]
    status = subprocess.run(command, cwd=folder, env=os.environ | variables, check=False).returncode
    outputs = dict(line.split("=", 1) for line in (folder / "OUTPUT").read_text().splitlines())
    return status, outputs, (folder / "STEP_SUMMARY").read_text()


def test_the_cache_key_is_a_digest_of_the_source(tmp_path):
    status, outputs, _ = run_step("source", tmp_path)
    assert status == 0
    assert re.fullmatch("[0-9a-f]{40}", outputs["digest"])


@pytest.mark.parametrize(
    ("baseline", "suite", "status", "words"),
    [
        ("my $baseline", "", 0, "draco"),
        ("my $baseline", "other suite.toml", 1, "missing"),
        ("nowhere", "", 2, "nowhere"),
    ],
)
def test_the_check_step_gives_the_status_and_the_summary(tmp_path, baseline, suite, status, words):
    (tmp_path / "suite.toml").write_text(SUITE)
    (tmp_path / "other suite.toml").write_text(SUITE.replace("|12", ""))
    meshbench("run", tmp_path / "suite.toml", "--out", tmp_path / "my $baseline")
    arguments = "--offline\n--codec draco"
    found, outputs, summary = run_step(
        "check", tmp_path, BASELINE=baseline, SUITE=suite, ARGUMENTS=arguments
    )
    assert found == status
    assert words in summary
    assert summary == Path(outputs["markdown"]).read_text()
    assert "<testsuite" in Path(outputs["junit"]).read_text()
