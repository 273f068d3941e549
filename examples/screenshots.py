"""Pictures of `skecg view` for the manual. Needs records in SKECG_DATA, and Chromium."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

DATA = Path(os.environ["SKECG_DATA"])
PICTURES = {  # the recording, the place, and the window's height
    "viewer": ("mitdb/207.hea", "start=1538&view=overlaid", 560),
    "viewer_twelve": ("cinc2011/set-a/1034914.hea", "", 900),
    "viewer_tuning": (
        "cinc2017/A00031.hea",
        "start=4&gain=20&method=baseline%2Bnlm",
        760,
    ),
}

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    for name, (file, place, height) in PICTURES.items():
        command = [sys.executable, "-m", "skecg", "view", DATA / file, "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            page = browser.new_page(viewport={"width": 1200, "height": height})
            page.goto(re.search(r"http\S+", server.stdout.readline())[0] + f"#{place}")
            page.wait_for_selector(".timeline")
            page.wait_for_timeout(8000)  # for the timeline to fill in
            page.screenshot(path=f"{name}.png")
            page.close()
            server.terminate()
