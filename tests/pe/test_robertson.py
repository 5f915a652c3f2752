"""The study of Robertson et al.'s figures, against the spherical-wave solution that it draws beside them."""

import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:pe is (too low|more than 50 dB below)")
def test_the_pipeline_meets_the_closed_form_under_its_absorbing_layer():
    panels = runpy.run_path(str(ROOT / "pipelines/robertson_1989.py"))["draw"]().axes
    assert [len(axes.lines) for axes in panels] == [3, 3, 8, 8, 8, 8, 8, 8]
    for axes in panels[:2]:
        low_lid, high_lid, exact = (line.get_xdata() for line in axes.lines)
        clear = axes.lines[0].get_ydata() < 400
        assert high_lid[clear] == pytest.approx(exact[clear], abs=0.2)
        assert low_lid[clear] == pytest.approx(exact[clear], abs=0.5)
        assert low_lid[-1] < exact[-1] - 30
    for axes in panels[2:4]:
        for narrow, wide in zip(axes.lines[::2], axes.lines[1::2], strict=True):
            far = narrow.get_xdata() > 1
            assert narrow.get_ydata()[far] == pytest.approx(wide.get_ydata()[far], abs=0.2)
