"""Schematics on their way into files, notebooks and other drawings."""

import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import pytest
import schemdraw
from matplotlib.image import imread
from schemdraw import elements as elm

import sphline as sl

DIVIDER = sl.Circuit().add(sl.Resistor(1), "a", "b").add(sl.Resistor(2), "b", 0)
AWKWARD = "<b>R&D</b> $5"
SHELL = sl.Sphere([sl.Layer(0.1, 2.45), sl.Sheet(sl.Resistor(sl.Cosine(750, 0.9)))])


@pytest.mark.parametrize("text", [AWKWARD, r"$\frac{$ and $x_1$", "]]><script>'\"", "50% #1 ~ a_b^c"])
def test_user_text_stays_literal(text):
    drawing = sl.draw(sl.Circuit().add(sl.Resistor(1), text, 0, text))
    root = ElementTree.fromstring(drawing._repr_svg_())
    assert [tag.text for tag in root.findall(".//{*}text")].count(text) == 2
    assert all(len(tag) == 0 for tag in root)
    with matplotlib.rc_context({"text.usetex": True}):
        assert drawing.get_imagedata("png").startswith(b"\x89PNG")
        assert drawing.get_imagedata("pdf").startswith(b"%PDF")
        drawn = [t for t in drawing.draw().ax.texts if t.get_text() == text]
    assert [(t.get_parse_math(), t.get_usetex()) for t in drawn] == [(False, False)] * 2


def test_control_characters_leave_the_svg_well_formed():
    svg = sl.draw(sl.Circuit().add(sl.Resistor(1), "a", 0, "one\x00\ntwo")).get_imagedata("svg")
    assert {r"one\x00", "two"} <= {tag.text for tag in ElementTree.fromstring(svg)}


def test_saving_twice_duplicates_nothing(tmp_path):
    drawing = sl.draw(sl.equivalent_circuit(SHELL, sl.TM(1)))
    assert isinstance(drawing, schemdraw.Drawing)
    for name in ("1.svg", "1.png", "1.pdf", "2.SVG", "2.png", "2.pdf"):
        drawing.save(tmp_path / name)
    files = {path.name.lower(): path.read_bytes() for path in tmp_path.iterdir()}
    assert (files["1.svg"], files["1.png"]) == (files["2.svg"], files["2.png"])
    assert len(files["1.pdf"]) == len(files["2.pdf"])


def test_the_background_is_white_unless_transparent(tmp_path):
    for transparent in (False, True):
        sl.draw(SHELL).save(tmp_path / "a.png", transparent=transparent, dpi=30)
        assert imread(tmp_path / "a.png")[0, 0, 3] == (not transparent)
        first = ElementTree.fromstring(sl.draw(SHELL).get_imagedata("svg", transparent))[0]
        assert (first.get("fill") == "white") == (not transparent)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    (path := tmp_path / "old.png").write_text("old")
    with pytest.raises(sl.InputError, match="lower dpi"):
        sl.draw(SHELL).save(path, dpi=1e6)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_drawing_can_be_added_to():
    drawing = sl.draw(sl.Resistor(50))
    drawing.add(elm.Diode().at((0, -2)).label("mine"))
    assert "mine" in drawing._repr_svg_()


def test_drawing_leaves_other_drawings_and_figures_alone():
    from matplotlib import pyplot

    before = pyplot.get_fignums()
    with schemdraw.Drawing(show=False) as theirs:
        sl.draw(SHELL).get_imagedata("png", dpi=20)
    assert (theirs.elements, pyplot.get_fignums()) == ([], before)


def test_importing_sphline_loads_no_graphics():
    code = "import sys, sphline; print({'matplotlib', 'schemdraw'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: sl.draw(sl.Layer(1)), "model must be a Circuit"),
        (lambda: sl.draw(sl.Circuit()), "empty circuit"),
        (lambda: sl.draw(sl.Circuit().add_port("a")), "add_port returns the port's number"),
        (lambda: sl.draw(SHELL, style="din"), "style must be 'ieee' or 'iec'"),
        (lambda: sl.draw(SHELL, values="no"), "values must be True or False"),
        (lambda: sl.draw(SHELL, font_size=0), "font_size must be positive"),
        (lambda: sl.draw(SHELL, font_size=[8, 9]), "font_size must be one number"),
        (lambda: sl.draw(SHELL, {"a": (0, 0)}), "pins the nodes of a Circuit"),
        (lambda: sl.draw(DIVIDER, [(0, 0)]), "positions must map nodes"),
        (lambda: sl.draw(DIVIDER, {"c": (0, 0)}), "positions names 'c', but the nodes are"),
        (lambda: sl.draw(DIVIDER, {"a": (0, 0, 0)}), r"must be \(x, y\)"),
        (lambda: sl.draw(DIVIDER, {"a": (0, float("nan"))}), r"positions\['a'\]"),
        (lambda: sl.draw(DIVIDER, {"a": (1, 2), "b": (1, 2)}), "puts both 'a' and 'b'"),
        (lambda: sl.draw(DIVIDER, {"a": (1e9, 0)}), "must be within"),
        (lambda: sl.draw(DIVIDER, {0: (1, 0), "0": (2, 0)}), "names '0' twice"),
        (lambda: sl.draw(SHELL, ax="left"), "ax must be"),
        (lambda: sl.draw(SHELL).save("a.docx"), r"must end in \.svg, \.png or \.pdf"),
        (lambda: sl.draw(SHELL).save("no/such/folder/a.svg"), "does not exist"),
        (lambda: sl.draw(SHELL).get_imagedata("png", dpi=0), "dpi must be positive"),
    ],
)
def test_bad_input_is_named(action, message):
    with pytest.raises(sl.InputError, match=message):
        action()
