"""A time-varying shell with sliders. Start it with `marimo run examples/explorer.py`."""

import marimo

app = marimo.App(width="full", app_title="sphline explorer")


@app.cell
def _():
    import marimo as mo
    from explorer_scene import POSITIONS, Setting, scene_for, warm_up

    with mo.status.spinner("Loading the solver. It compiles itself the first time."):
        warm_up()
    mo.md("## A plane wave on a sphere with a time-varying shell")
    return POSITIONS, Setting, mo, scene_for


@app.cell
def _(POSITIONS, Setting, mo):
    _start = Setting()._asdict()
    _sliders = {
        "size": "Size <i>ka</i>",
        "core": "Core permittivity",
        "resistance": "Mean resistance (Ω)",
        "depth": "Depth",
        "rate": "Modulation ÷ drive",
        "harmonic": "Harmonic of the field",
    }
    _menus = {"waveform": "Waveform", "mode": "Mode"}
    controls = mo.ui.dictionary(
        {
            name: mo.ui.slider(steps=POSITIONS[name], value=_start[name], show_value=True, debounce=True)
            for name in _sliders
        }
        | {
            name: mo.ui.dropdown(POSITIONS[name], value=_start[name], allow_select_none=False)
            for name in _menus
        }
    )
    labels = _sliders | _menus
    return controls, labels


@app.cell
def _(controls, labels, mo):
    _boxes = "".join(
        f'<div data-control="{name}"><div>{label}</div>{controls[name]}</div>'
        for name, label in labels.items()
    )
    mo.Html(
        '<div style="display: grid; grid-template-columns: repeat(auto-fit, minmax(max(14rem, 22%), 1fr)); '
        f'gap: 0.3rem 1rem">{_boxes}</div>'
    )
    return


@app.cell
def _(Setting, controls, mo, scene_for):
    import base64

    def _picture(svg, alt, style):
        source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
        return mo.Html(f'<img src="{source}" alt="{alt}" style="{style}">')

    _scene = scene_for(Setting(**controls.value))
    mo.vstack(
        [
            mo.hstack(
                [
                    _picture(_scene.schematic, "The mode as a transmission line", "height: 13rem"),
                    mo.md(_scene.summary),
                ],
                align="center",
                widths=[2, 1],
            ),
            _picture(_scene.plots, "Γ, the spectrum and the field", "width: 100%; max-width: 80rem"),
            mo.md(f"```python\n{_scene.python}```"),
        ]
    )
    return


if __name__ == "__main__":
    app.run()
