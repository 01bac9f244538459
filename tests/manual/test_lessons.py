"""The lessons read well as they are saved, and run from top to bottom."""

import ast
import json
import re
from pathlib import Path

import pytest
from dev_tools import dev_module

ROOT = Path(__file__).parents[2]
LESSONS = sorted((ROOT / "examples" / "lessons").glob("*.ipynb"))
ANSWERS = [path.parent / "answers" / path.name for path in LESSONS]
each_notebook = pytest.mark.parametrize("path", LESSONS + ANSWERS, ids=lambda p: f"{p.parent.name}/{p.stem}")
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


def cells_of(path, kind):
    return [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == kind]


def text_of(cells):
    return "\n\n".join("".join(cell["source"]) for cell in cells)


def outputs_of(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def test_the_manual_lists_every_lesson():
    listed = re.findall(r"lessons/(\w+\.ipynb)", (ROOT / "docs" / "teaching.md").read_text(encoding="utf-8"))
    assert listed == [path.name for path in LESSONS] and len(listed) >= 6


@each_lesson
def test_a_lesson_has_a_question_a_picture_a_check_and_exercises_answered_elsewhere(path):
    prose, code = text_of(cells_of(path, "markdown")), cells_of(path, "code")
    body, exercises = prose.split("## Exercises")
    assert re.search(r"^\*\*.+\?\*\*$", body, re.MULTILINE)
    assert any("image/png" in output.get("data", {}) for output in outputs_of(code))
    count = len(re.findall(r"^\*\*\d\.\*\*", exercises, re.MULTILINE))
    answers = path.parent / "answers" / path.name
    assert "*Answer.*" not in prose and "assert " in text_of(code)
    assert text_of(cells_of(answers, "markdown")).count("*Answer.*") == count > 1
    assert sum("assert " in text_of([cell]) for cell in cells_of(answers, "code")) >= count
    assert all((path.parent / link).exists() for link in re.findall(r"\]\((\w+\.ipynb)\)", prose))


@each_notebook
def test_a_lesson_uses_only_public_names(path):
    for node in ast.walk(ast.parse(re.sub(r"(?m)^%.*", "", text_of(cells_of(path, "code"))))):
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
        elif isinstance(node, ast.ImportFrom):
            assert not node.module.startswith("sphline")
        elif isinstance(node, ast.alias):
            assert not node.name.startswith("sphline.")


@each_notebook
def test_a_lesson_is_saved_small_and_run_in_order_with_no_trace_of_a_machine(path):
    code = cells_of(path, "code")
    assert path.stat().st_size < 150_000
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert not any(cell["metadata"] for cell in code)
    for output in outputs_of(code):
        assert output["output_type"] != "error" and output.get("name") != "stderr"
        text = "".join(output.get("text") or output["data"]["text/plain"])
        assert not re.search(r"/\w+/\w+|\w:\\|\d\d:\d\d|compiling", text)


@pytest.mark.slow
@each_lesson
def test_a_lesson_and_its_answers_run_and_pass_their_checks_without_a_warning(path, tmp_path, monkeypatch):
    nbclient, nbformat, _ = map(dev_module, ("nbclient", "nbformat", "ipykernel"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook, answers = (nbformat.read(p, 4) for p in (path, path.parent / "answers" / path.name))
    nbformat.validate(notebook)
    nbformat.validate(answers)
    saved = outputs_of(notebook.cells + answers.cells)
    first = next(i for i, cell in enumerate(answers.cells) if cell.cell_type == "code")
    assert answers.cells[first].source == f"%%capture\n%run ../{path.name}"
    notebook.cells += [
        nbformat.from_dict(cell | {"id": f"a{cell.id}"}) for cell in answers.cells[first + 1 :]
    ]
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = outputs_of(notebook.cells)
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
    pictures = [
        sum(any(kind.startswith("image/") for kind in output.get("data", {})) for output in found)
        for found in (outputs, saved)
    ]
    assert pictures[0] == pictures[1]
