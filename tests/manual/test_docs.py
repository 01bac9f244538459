"""The manual and the examples run as they are printed."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import sphline as sl

ROOT = Path(__file__).parents[2]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text("utf-8")
    for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
BLOCK = re.compile(r"^```python\n(.*?)^```", re.M | re.S)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def prose(text):
    return re.sub(r"^```.*?^```", "", text, flags=re.M | re.S)


def anchors(text):
    headings = re.findall(r"^#+ (.*)", prose(text), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", sorted(page for page, text in PAGES.items() if BLOCK.search(text)))
def test_the_code_on_a_page_runs_from_top_to_bottom(page):
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(PAGES[page]):
        lines_above = "\n" * PAGES[page].count("\n", 0, block.start(1))
        exec(compile(lines_above + block[1], str(ROOT / page), "exec"), namespace)
    assert namespace["sl"] is sl


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere(page):
    assert set(re.findall(r"^```(\w+)", PAGES[page], re.M)) <= {"python", "sh"}, "a block would not be run"
    for link in re.findall(r"\]\((?!https:)([^)]+)\)", prose(PAGES[page])):
        file, _, anchor = link.partition("#")
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target.read_text("utf-8")), link


def test_the_readme_lists_every_page_and_the_api_every_name():
    assert [
        page for page in PAGES if page != "README.md" and Path(page).as_posix() not in PAGES["README.md"]
    ] == []
    assert set(sl.__all__) <= set(re.findall(r"`(\w+)", PAGES[str(Path("docs/api.md"))]))


@pytest.mark.parametrize(
    ("script", "prints", "saves"),
    [
        ("quickstart.py", "Γ of TM(1)", {"tm1.svg", "spectrum.png"}),
        ("schematics.py", "", {"tm1.svg", "coated-te2.svg", "coated.svg", "mixer.svg", "cluster.svg"}),
        ("graphene_sheet.py", "Dipole plasmon at 2.94 THz", {"graphene_sheet.png"}),
        ("phased_pair.py", "steered", {"phased_pair.png"}),
    ],
)
def test_an_example_runs(script, prints, saves, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script])
    runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")
    assert prints in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir() if path.stat().st_size} == saves
