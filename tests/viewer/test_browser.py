"""The viewer as a user meets it: the real command, in headless Chromium."""

import re
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import noisy_ecg, unavailable
from playwright.sync_api import expect, sync_playwright

from skecg.io import Annotation, Recording, write
from skecg.tuning import load_settings

PIXELS_A_MM = 96 / 25.4
MARKUP = "<img src=x>"
expect.set_options(timeout=90_000)  # The first picture may wait for the kernels to compile.


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Files by number: 0 cannot be read, 1 is a Holter with a gap, and 2 is a square pulse."""
    folder = tmp_path_factory.mktemp("viewed")
    (folder / "broken.edf").write_text("not EDF")
    holter = noisy_ecg(200, 250, snr=25)[1]
    holter[30_000:31_000] = np.nan
    recording = Recording.from_array(holter, 250, [f"ECG {MARKUP}"])
    write(folder / "holter.npz", replace(recording, annotations=[Annotation(70, MARKUP)]))
    pulse = 2000.0 * (np.arange(2500) // 250 == 3)
    write(folder / "pulse.npz", Recording.from_array(pulse, 250, ["II"], "uV"))
    command = [sys.executable, "-m", "skecg", "view", folder, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield re.search(r"http\S+", server.stdout.readline())[0]
        server.send_signal(signal.SIGINT)
        assert server.wait(30) == 0


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        unavailable("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser, address):
    """It must raise no error, and ask nothing of any other server."""
    page, faults = browser.new_page(viewport={"width": 1400, "height": 900}), []
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith(address) or faults.append(request))
    yield page
    page.close()
    assert not faults


def drawn_pulse(page):
    """Its width and height in pixels on the screen, upwards from the baseline."""
    return page.locator(".trace.raw").evaluate(
        """path => {
            const points = Array.from({length: 4000}, (_, n) => path
                .getPointAtLength(n * path.getTotalLength() / 4000)
                .matrixTransform(path.getScreenCTM()));
            const top = Math.min(...points.map(point => point.y));
            const across = points.filter(point => point.y < top + 0.5).map(point => point.x);
            return [Math.max(...across) - Math.min(...across), points[0].y - top];
        }"""
    )


def test_a_known_pulse_is_drawn_upright_and_to_scale_and_calipers_measure_it(page, address):
    page.goto(f"{address}#file=2&view=raw")
    expect(page.locator(".scale")).to_have_text("25 mm/s, 10 mm/mV")
    assert np.divide(drawn_pulse(page), PIXELS_A_MM) == pytest.approx([25, 20], abs=0.3)
    corner = page.locator(".trace.raw").bounding_box()
    page.mouse.move(corner["x"] + 99, corner["y"] + 10 * PIXELS_A_MM)
    page.mouse.down()
    page.mouse.move(corner["x"] + 99 + 12.5 * PIXELS_A_MM, corner["y"])
    expect(page.locator(".calipers")).to_have_text(
        re.compile(r"(49\d|50\d) ms .*, (0\.9\d|1\.0\d) mV")
    )
    page.mouse.up()
    page.select_option("[name=speed]", "50")
    page.keyboard.press("-")
    expect(page.locator(".scale")).to_have_text("50 mm/s, 5 mm/mV")
    assert np.divide(drawn_pulse(page), PIXELS_A_MM) == pytest.approx([50, 10], abs=0.4)


def test_keys_and_the_timeline_move_and_the_address_reopens_the_place(page, address):
    page.goto(f"{address}#file=1")
    place = page.locator("#place")
    expect(page.locator(".beat").first).to_be_visible()
    expect(page.locator("#recordings")).to_have_text(
        re.compile(r"pulse.*100%holter.*\d%broken.*unreadable")
    )
    for key, time in (
        ("ArrowRight", "0:00:11"),
        ("a", "0:01:08"),
        ("d", "0:01:5[78]"),
        ("A", "0:01:08"),
    ):
        page.keyboard.press(key)
        expect(place).to_contain_text(re.compile(f"^{time} of 0:03:20"))
    expect(page.locator(".annotation")).to_have_text(MARKUP)
    assert page.locator("img").count() == 0
    page.locator(".timeline .time", has_text="2:00").click()
    expect(page.locator("#paper")).to_contain_text("gap")
    where = place.inner_text()
    page.reload()
    expect(place).to_have_text(where)


def test_controls_redraw_and_their_settings_can_be_downloaded(page, address):
    page.goto(f"{address}#file=1")
    trace = page.locator(".trace.denoised")
    expect(page.locator(".band")).to_have_count(1)
    page.select_option("[name=method]", "baseline+nlm")
    expect(page.locator(".band")).to_have_count(0)
    expect(page.locator("#busy")).to_have_text("")
    before = trace.get_attribute("d")
    page.locator("[name=bandwidth][type=range]").fill("1.4")
    expect(trace).not_to_have_attribute("d", before)
    page.select_option("[name=noise]", "coloured")
    expect(page.locator("[name=patch_half_width][type=number]")).to_have_value("69")
    with page.expect_download() as download:
        page.click("#download")
    nlm = load_settings(download.value.path())[-1]
    assert (nlm.bandwidth, nlm.noise, nlm.fs) == (1.4, "coloured", 250)


def test_a_mistake_shows_a_message_and_the_page_goes_on(page, address):
    page.goto(address)
    expect(page.locator("#message")).to_contain_text("not EDF")
    page.click("text=holter.npz")
    strength = page.locator("[name=strength][type=number]")
    for value, message in (("9", "strength must be"), ("1", "^$")):
        strength.fill(value)
        strength.press("Enter")
        expect(page.locator("#message")).to_have_text(re.compile(message))
