"""The viewer as a user meets it: the real command, in headless Chromium."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from helpers import noisy_ecg, unavailable
from playwright.sync_api import expect, sync_playwright

from skecg._core.leads import CHEST_LEADS, LIMB_LEADS
from skecg.io import Annotation, Recording, read, write
from skecg.tuning import load_settings

PIXELS_A_MM = 96 / 25.4
MARKUP = "<img src=x>"
expect.set_options(timeout=90_000)  # The first picture may wait for the kernels to compile.


@contextmanager
def viewing(*inputs):
    command = [sys.executable, "-m", "skecg", "view", *inputs, "--no-browser"]
    # A shell's background job ignores Ctrl-C, and its children would too.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL) if os.name == "posix" else None
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=heed) as server:
        try:
            yield re.search(r"http\S+", server.stdout.readline())[0]
        finally:
            server.send_signal(signal.SIGINT)
        assert server.wait(30) == 0


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Files by number: 0 cannot be read, 1 has a gap, 2 a pulse, and 3 has 12 leads."""
    folder = tmp_path_factory.mktemp("viewed")
    (folder / "broken.edf").write_text("not EDF")
    holter = noisy_ecg(200, 250, snr=25)[1]
    holter[30_000:31_000] = np.nan
    recording = Recording.from_array(holter, 250, [f"ECG {MARKUP}"])
    write(folder / "holter.npz", replace(recording, annotations=[Annotation(70, MARKUP)]))
    pulse = 2000.0 * (np.arange(2500) // 250 == 3)
    write(folder / "pulse.npz", Recording.from_array(pulse, 250, ["II"], "uV"))
    twelve = np.outer([1, 2, 1, -1.5, 0, 1.5, 1, 1, 1, 1, 1, 1], noisy_ecg(10, 500, snr=30)[1])
    twelve[4], twelve[9, 500:1000] = twelve[0] / 9, np.nan
    write(folder / "twelve.npz", Recording.from_array(twelve, 500, [*LIMB_LEADS, *CHEST_LEADS]))
    with viewing(folder) as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        unavailable("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """It must raise no error, and ask nothing of any other machine."""
    page, faults = browser.new_page(viewport={"width": 1400, "height": 900}), []
    page.on("pageerror", faults.append)
    page.on("request", lambda r: "//127.0.0.1:" in r.url or faults.append(r))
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
        re.compile(r"pulse.*100%.*holter.*\d%.*broken.*unreadable")
    )
    for key, clock in (
        ("ArrowRight", "0:00:11"),
        ("a", "0:01:08"),
        ("d", "0:01:5[78]"),
        ("A", "0:01:08"),
    ):
        page.keyboard.press(key)
        expect(place).to_contain_text(re.compile(f"^{clock} of 0:03:20"))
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


def test_a_mistake_shows_a_message_and_the_page_recovers_even_after_a_reload(page, address):
    page.goto(f"{address}#file=0")
    expect(page.locator("#message")).to_contain_text("not EDF")
    page.click("text=holter.npz")
    strength = page.locator("[name=strength][type=number]")
    strength.fill("9")
    strength.press("Enter")
    expect(page.locator("#message")).to_contain_text("Strength must be")
    page.reload()
    expect(strength).to_have_value("9")
    strength.fill(".8")
    strength.press("Enter")
    expect(page.locator(".trace.denoised")).to_be_visible()
    expect(page.locator("#message")).to_be_hidden()


def test_a_folder_opens_on_the_worst_that_can_be_drawn(page, address):
    page.goto(address)
    expect(page.locator("#name")).to_have_text("pulse.npz")
    expect(page.locator(".trace.raw")).to_be_visible()


def test_twelve_leads_are_all_drawn_slowly_too_and_a_hidden_doubt_is_shown_and_reached(
    page, address
):
    page.goto(f"{address}#file=3&speed=12.5")
    expect(page.locator(".shade[data-lead=V4]").first).to_be_visible()
    assert page.locator(".trace.denoised[data-lead=V6]").bounding_box()["width"] > 30 * PIXELS_A_MM
    page.keyboard.press("d")
    expect(page.locator("[name=layout]")).to_have_value("rows")


def test_input_that_comes_faster_than_the_server_ends_in_one_state(page, address):
    page.goto(f"{address}#file=1")
    expect(page.locator(".band")).to_have_count(1)
    page.route("**/sheet?*", lambda route: time.sleep(0.3) or route.continue_())
    for method in ("baseline+wavelet", "baseline", "baseline+nlm"):
        page.select_option("[name=method]", method)
        page.keyboard.press("ArrowRight")
    expect(page.locator("#place")).to_contain_text("0:00:33 of")
    expect(page.locator("#controls label")).to_have_text(
        [re.compile(f"^{n}") for n in ("Patch", "Search", "λ", "Level", "Noise")]
    )
    expect(page.locator("#chosen")).to_contain_text("coloured")
    page.locator("[name=patch_half_width][type=number]").fill("20")
    page.locator("[name=bandwidth][type=number]").fill("0.71")
    with page.expect_download() as download:
        page.click("#download")
    nlm = load_settings(download.value.path())[-1]
    assert (nlm.bandwidth, nlm.patch_half_width) == (0.71, 20)
    page.click("text=twelve.npz")  # at twice the rate
    expect(page.locator("[name=patch_half_width][type=number]")).to_have_value("40")
    expect(page.locator("[name=bandwidth][type=number]")).to_have_value("0.71")


def test_a_wave_that_leaves_the_paper_is_marked_and_not_measured(page, tmp_path):
    pulse = 40.0 * (np.arange(2500) // 250 == 3)
    write(tmp_path / "a.npz", Recording.from_array(pulse, 250, ["II"]))
    with viewing(tmp_path) as own:
        page.goto(f"{own}#view=raw&gain=2.5")
        cut = page.locator(".cut").bounding_box()
        assert measure(page, (cut["x"], cut["y"] + 99), (cut["x"] + 9, cut["y"] + 2)).endswith(
            "cut off"
        )


def measure(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end)
    page.mouse.up()
    return page.locator(".calipers").text_content()


REAL = {
    "chapman/WFDBRecords/01/010/JS00011.hea": "V4",
    "mitdb/100.hea": "MLII",
    "qtdb/sel30.hea": None,
    "ludb/data/1.hea": "ii",
    "vfdb/419.hea": None,
    "cinc2011/set-a/1002867.hea": "V4",
    "cinc2017/A00001.hea": None,
    "cinc2021/E07500.hea": "V4",
    "ptbxl/records100/00000/00001_lr.hea": "V2",
    "formats/apple_watch.csv": None,
}
# The highest and the lowest point of a trace on the screen, and its first and last time.
EXTREMES = """path => {
    const numbers = path.getAttribute("d").match(/-?[\\d.]+/g).map(Number);
    const points = numbers.flatMap((x, n) => n % 2 ? [] : [new DOMPoint(x, numbers[n + 1])]);
    const {margin, speed} = path.ownerSVGElement.dataset;
    const ends = [points[0], points.at(-1)].map(({x}) => (x - margin) / speed);
    points.sort((a, b) => a.y - b.y);
    const [low, high] = [points.at(-1), points[0]].map(p => p.matrixTransform(path.getScreenCTM()));
    return [[low.x, low.y], [high.x, high.y], ends];
}"""


def test_the_calipers_agree_with_real_files_at_every_gain_and_speed(browser, data):
    page = browser.new_page(viewport={"width": 1500, "height": 2400})
    scales = list(zip((2.5, 5, 10, 20, 40), (12.5, 100, 25, 6.25, 50), strict=True))
    with viewing(*(data / file for file in REAL)) as address:
        for number, (file, lead) in enumerate(REAL.items()):
            recording = read(data / file)
            row = recording.leads.index(lead) if lead else 0
            x, fs = (
                recording.signals[row] / (1000 if "V" in recording.units[row] != "mV" else 1),
                recording.fs,
            )
            for gain, speed in scales:
                page.goto(f"{address}#file={number}&view=raw&gain={gain}&speed={speed}")
                expect(page.locator(".scale")).to_have_text(f"{speed} mm/s, {gain} mm/mV")
                expect(page.locator("#name")).to_have_text(file.rpartition("/")[2])
                trace = page.locator(f'.trace[data-lead="{recording.leads[row]}"]').first
                low, high, (start, stop) = trace.evaluate(EXTREMES)
                part = x[round(start * fs) : round(stop * fs) + 1]
                ms, mv = re.fullmatch(r"(\d+) ms.*, (\S+) mV", measure(page, low, high)).groups()
                assert float(mv) == pytest.approx(np.ptp(part), abs=0.05), (file, gain)
                # A peak may be several samples wide, and either end is as good.
                apart = np.flatnonzero(part == part.max())[:, None] - np.flatnonzero(
                    part == part.min()
                )
                assert np.abs(np.abs(apart) * 1000 / fs - int(ms)).min() <= 10, (file, speed)
    page.close()
