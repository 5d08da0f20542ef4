"""What a release stored must open, whole, in every later version. The folders in released/ are never regenerated."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

import axifem

FOLDERS = sorted(Path(__file__).parent.glob("released/*/*"))


def test_there_are_stored_results():
    assert {folder.name for folder in FOLDERS} >= {"fem", "lumped"}


@pytest.mark.parametrize("stored", FOLDERS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_stored_results_open_and_resume(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "results")
    result, summary = axifem.load_result(folder), json.loads((folder / "summary.json").read_text())
    assert summary["cycles"][0].items() <= asdict(result.cycles[0]).items()
    assert result.history["pressure"][-1] == pytest.approx(summary["final"]["pressure"])
    longer = axifem.load_case(folder / "case.toml", {"run.cycles": 2})
    resumed, fresh = axifem.run(longer, folder, resume=True), axifem.run(longer)
    assert resumed.cycles[0] == result.cycles[0]
    assert resumed.cycles[1].work == pytest.approx(fresh.cycles[1].work, rel=0.01)
