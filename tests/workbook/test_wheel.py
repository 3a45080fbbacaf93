import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_wheel_carries_the_workbook(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    wheel = next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "installed")
    (tmp_path / "installed/gridstudies/bundle/data/from_the_wheel").touch()
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "installed")}
    words = [sys.executable, "-m", "gridstudies", "init", "mine"]
    subprocess.run(words, cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "mine/data/from_the_wheel").exists()
    for path in [
        ROOT / "scorecard.csv",
        *ROOT.glob("notebooks/*.ipynb"),
        *ROOT.glob("data/**/*.*"),
    ]:
        assert (tmp_path / "mine" / path.relative_to(ROOT)).read_bytes() == path.read_bytes()
