"""The explorer: its scenes without a browser, and the app in one."""

import itertools
import os
import random
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from dev_tools import dev_module, missing

import sphline as sl

ROOT = Path(__file__).parents[2]
spec = spec_from_file_location("explorer_scene", ROOT / "examples" / "explorer_scene.py")
spec.loader.exec_module(scenes := module_from_spec(spec))
POSITIONS, Setting = scenes.POSITIONS, scenes.Setting
SLIDERS = ("size", "core", "resistance", "depth", "rate")
QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def random_setting(seed):
    choose = random.Random(seed).choice
    return Setting(**{name: choose(values) for name, values in POSITIONS.items()})


def texts(svg):
    return " ".join("".join(tag.itertext()) for tag in ElementTree.fromstring(svg).findall(".//{*}text"))


def check_scene(setting):
    scene = scenes.scene_for(setting)
    assert setting.mode in texts(scene.schematic)
    assert f"Γ of {setting.mode}" in texts(scene.plots)
    words = f"{texts(scene.plots)} {scene.summary}".replace("%", " ").replace("*", " ").split()
    assert not {"nan", "inf", "-0.0"} & set(words), setting


def test_every_control_starts_at_one_of_its_positions():
    assert set(POSITIONS) == set(Setting._fields)
    assert all(value in POSITIONS[name] for name, value in Setting()._asdict().items())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("waveform", "element"),
    [
        ("cosine resistance", sl.Resistor(sl.Cosine(377, 0.35))),
        ("cosine conductance", sl.Conductor(sl.Cosine(1 / 377, 0.35))),
        ("square resistance", sl.Switch(r_on=377 * 1.35, r_off=377 * 0.65)),
        ("ideal switch", sl.Switch(0, np.inf)),
    ],
)
def test_the_python_shown_solves_and_draws_the_setting(waveform, element):
    scene = scenes.scene_for(Setting(1.7, 3.25, 377, 0.35, 0.45, waveform, "TE(2)", -1))
    made = {}
    exec(scene.python, made)

    sphere = sl.Sphere([sl.Layer(1.7 / (2 * np.pi) * sl.C0 / 3e9, 3.25), sl.Sheet(element)])
    # A jump is solved only to a tolerance, which is relative to the largest value.
    kept, slack = (40, 0) if waveform.startswith("cosine") else (100, made["result"].tol)
    wanted = sl.solve(
        sphere, 3e9, 1.35e9, max_harmonic=kept, max_order=10 if slack else None, method="tmatrix"
    )
    gamma, field = made["left"].images[0].get_array(), made["right"].images[0].get_array()
    np.testing.assert_allclose(gamma, abs(np.asarray(wanted.gamma(sl.TE(2)).centre(2))), atol=1e-9 + slack)
    for frequency, efficiency in made["middle"].lines[0].get_xydata():
        expected = wanted.q_sca(round((frequency - 3e9) / 1.35e9))
        assert efficiency == pytest.approx(expected, rel=1e-8, abs=slack * wanted.q_ext())
    corner = 2 * sphere.radius * (1 - 1 / len(field))
    expected = np.linalg.norm(wanted.e_field([corner, 0, corner], -1))
    assert field[-1, -1] == pytest.approx(expected, rel=1e-6, abs=slack)
    assert made["schematic"].get_imagedata("svg") == scene.schematic
    assert f"**{wanted.q_ext():.3g}**" in scene.summary
    if waveform.startswith("cosine"):
        assert f"{wanted.q_abs() / wanted.q_ext():.1%} is absorbed" in scene.summary
    elif waveform == "ideal switch":
        assert "- 0.0% is absorbed" in scene.summary


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("rate", "harmonic"), [(0.5, -2), (1.0, -1), (2.0, -1)])
def test_the_field_may_be_at_zero_or_negative_frequency(rate, harmonic):
    check_scene(Setting(rate=rate, harmonic=harmonic, waveform="ideal switch"))


@pytest.mark.filterwarnings("error")
def test_several_tabs_at_once_each_get_their_own_scene():
    settings = [random_setting(seed) for seed in range(3)]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(check_scene, settings))


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("waveform", POSITIONS["waveform"])
def test_no_corner_of_the_sliders_gives_an_error_or_a_warning(waveform):
    corners = itertools.product(*((POSITIONS[name][0], POSITIONS[name][-1]) for name in SLIDERS))
    modes, harmonics = itertools.cycle(POSITIONS["mode"][1:]), itertools.cycle(POSITIONS["harmonic"])
    for corner in corners:
        check_scene(Setting(*corner, waveform, next(modes), next(harmonics)))


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_no_random_position_gives_an_error_or_a_warning():
    for seed in range(40):
        check_scene(random_setting(seed))


@pytest.fixture
def server(tmp_path):
    """The address of the app, started as the manual says, and the file that holds what it prints."""
    dev_module("marimo")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = os.environ | {"MARIMO_SERVER_SKIP_UPDATE_CHECK": "1", "PYTHONUNBUFFERED": "1"}
    command = [sys.executable, "-m", "marimo", "run", "examples/explorer.py", "--headless", f"--port={port}"]
    environment |= {f"XDG_{kind}_HOME": str(tmp_path) for kind in ("CONFIG", "STATE")}
    log = tmp_path / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            command, cwd=ROOT, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
    try:
        deadline = time.monotonic() + 120
        while not listening(port):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}", log
    finally:
        process.kill()
        process.wait()


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def page():
    playwright = dev_module("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        missing("chromium", "put it on PATH, as `apt-get install chromium` does")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        page = browser.new_page(viewport={"width": 1280, "height": 1200})
        page.set_default_timeout(120_000)
        yield page
        browser.close()


def move(page, name, value):
    """Send a slider to an end or pick from a menu, as a user would."""
    control = page.locator(f"[data-control={name}]")
    if isinstance(value, str):
        control.locator("select").select_option(value)
    else:
        control.get_by_role("slider").press(["Home", "End"][value == POSITIONS[name][-1]])


def pictures_of(page, setting):
    """Wait until the page shows the setting's Python, and return the pictures that came with it."""
    page.get_by_text(scenes.python_for(setting)).first.wait_for()
    images = page.locator("img[src^='data:image/svg']")
    assert images.evaluate_all("all => Promise.all(all.map(i => i.decode().then(() => 1)))") == [1, 1]
    return [image.get_attribute("src") for image in images.all()]


@pytest.mark.slow
def test_every_control_updates_the_page_in_a_browser(page, server, tmp_path):
    address, log = server
    faults, requests = [], []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    setting = Setting()
    schematic, plots = pictures_of(page, setting)
    page.screenshot(path=tmp_path / "first.png")

    ends = {"size": 8.0, "core": 1.0, "resistance": 10, "depth": 0.99, "rate": 3.0, "harmonic": -2}
    for name, value in (ends | {"mode": "TM(3)", "waveform": "ideal switch"}).items():
        move(page, name, value)
        setting = setting._replace(**{name: value})
        new_schematic, new_plots = pictures_of(page, setting)
        assert new_plots != plots
        assert (new_schematic == schematic) == (name in ("rate", "harmonic"))
        schematic, plots = new_schematic, new_plots
    page.screenshot(path=tmp_path / "last.png")

    assert not faults
    assert all(url.startswith((address, "data:", "blob:")) for url in requests)
    assert "Warning" not in log.read_text() and "Traceback" not in log.read_text()


@pytest.mark.slow
def test_changes_made_while_it_is_busy_all_reach_the_plots(page, server):
    page.goto(server[0])
    pictures_of(page, setting := Setting())
    for waveform, end in (("square resistance", -1), ("cosine conductance", 0), ("ideal switch", -1)):
        changes = {"waveform": waveform} | {name: POSITIONS[name][end] for name in ("core", "depth", "rate")}
        for name, value in changes.items():
            move(page, name, value)
        page.set_default_timeout(40_000)
        assert pictures_of(page, setting := setting._replace(**changes))
