"""The circuit examples run, pass their own second route, and save their plots."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

FOLDER = Path(__file__).parents[2] / "examples" / "circuits"
PRINTED = {
    "n_path_filter": "loss 0.41 dB, bandwidth 72 MHz",
    "circulator": "S10, passed: -0.9 dB",
    "parametric_amplifier": "Noise figure: 0.45",
}


@pytest.mark.parametrize("script", sorted(FOLDER.glob("*.py")), ids=lambda path: path.stem)
def test_an_example_agrees_with_its_second_route(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    plt.close("all")
    assert PRINTED[script.stem] in capsys.readouterr().out
    assert (tmp_path / f"{script.stem}.png").stat().st_size
