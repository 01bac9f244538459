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

    def _slider(name):
        return mo.ui.slider(steps=POSITIONS[name], value=_start[name], show_value=True, debounce=True)

    def _menu(name):
        return mo.ui.dropdown(POSITIONS[name], value=_start[name], allow_select_none=False)

    # Each is a variable of its own: of the changes to a group that wait for the kernel, only one is kept.
    size, core, resistance = _slider("size"), _slider("core"), _slider("resistance")
    depth, rate, harmonic = _slider("depth"), _slider("rate"), _slider("harmonic")
    waveform, mode = _menu("waveform"), _menu("mode")

    _controls = {
        "size": ("Size <i>ka</i>", size),
        "core": ("Core permittivity", core),
        "resistance": ("Mean resistance (Ω)", resistance),
        "depth": ("Depth", depth),
        "rate": ("Modulation ÷ drive", rate),
        "harmonic": ("Harmonic of the field", harmonic),
        "waveform": ("Waveform", waveform),
        "mode": ("Mode", mode),
    }
    _boxes = "".join(
        f'<div data-control="{name}"><div>{label}</div>{control}</div>'
        for name, (label, control) in _controls.items()
    )
    mo.Html(
        '<div style="display: grid; grid-template-columns: repeat(auto-fit, minmax(max(14rem, 22%), 1fr)); '
        f'gap: 0.3rem 1rem">{_boxes}</div>'
    )
    return core, depth, harmonic, mode, rate, resistance, size, waveform


@app.cell
def _(Setting, core, depth, harmonic, mo, mode, rate, resistance, scene_for, size, waveform):
    import base64

    def _picture(svg, alt, style):
        source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
        return mo.Html(f'<img src="{source}" alt="{alt}" style="{style}">')

    _controls = size, core, resistance, depth, rate, waveform, mode, harmonic
    _scene = scene_for(Setting(*(control.value for control in _controls)))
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
