"""The study of Nijs & Wapenaar's figures runs, and finds what the manual says that it finds."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_pipeline_draws_its_figure_and_gives_the_manuals_verdicts(tmp_path, monkeypatch, capsys):
    figure = tmp_path / "figure.png"
    monkeypatch.setattr("sys.argv", ["nijs_1990.py", str(figure)])
    runpy.run_path(str(ROOT / "pipelines/nijs_1990.py"), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    failed = [line for line in lines if not line.startswith("holds")]
    assert figure.stat().st_size > 100_000
    assert len(lines) == 9
    assert len(failed) == 2
    assert re.search("0.86 K/m.* above 500 Hz", failed[0])
    assert "A following wind" in failed[1]
