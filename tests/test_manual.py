"""The manual's examples and links, and the pipelines, as written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import propdata

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PATH = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def commands(page):
    return [block for block in blocks(page, "sh") if block.startswith("propdata ")]


# The tutorial's steps depend on each other, and have a test of their own.
WITH_EXAMPLES = [
    page for page in PAGES if page.stem != "tutorial" and (blocks(page, "python") or commands(page))
]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.stem)
def test_a_pages_examples_run(page, workplace):
    programs = [[sys.executable, "-c", block] for block in blocks(page, "python")]
    for program in [*(["bash", "-ec", block] for block in commands(page)), *programs]:
        done = subprocess.run(program, cwd=workplace, env=os.environ | PATH, capture_output=True, text=True)
        assert done.returncode == 0, f"{program[-1]}\n{done.stderr}"


@pytest.fixture(scope="module")
def workplace(tmp_path_factory):
    """A folder as `make demo` leaves it."""
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(ROOT / "sample_data", folder / "sample_data")
    propdata.run(folder / "sample_data" / "campaign.toml", out=folder / "results")
    return folder


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    for target, _, anchor in re.findall(r"\]\(([^)#]*)(#([^)]*))?\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], (
                target
            )


def test_every_public_name_is_in_the_manual():
    commands_page, report_page = (
        (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in ("commands", "report")
    )
    assert [name for name in propdata.__all__ if f"`{name}`" not in commands_page] == ["__version__"]
    assert [name for name in propdata.plot.__all__ if f"`{name}`" not in report_page] == []
    assert all(hasattr(propdata, name) for name in propdata.__all__)


@pytest.mark.parametrize("script", sorted((ROOT / "pipelines").glob("*.py")), ids=lambda path: path.stem)
def test_a_pipeline_uses_the_public_interface_alone(script):
    assert not re.search(r"propdata\._|from propdata import _", script.read_text(encoding="utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "more", "picture"),
    [("field_campaign", [], "hardest.png"), ("sensitivity", ["8"], "sensitivity.png")],
)
def test_a_worked_study_runs(script, more, picture, workplace):
    program = [sys.executable, ROOT / "pipelines" / f"{script}.py", "results", *more]
    done = subprocess.run(program, cwd=workplace, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("Synthetic data.") and (workplace / "results" / picture).is_file()
