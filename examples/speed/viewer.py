"""How fast `skecg view` answers on a day of three leads, and in how much memory (Linux)."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import ProxyHandler, build_opener

import numpy as np
from timing import FS, is_quick, noisy_record

from skecg import find_beats
from skecg.io import Recording, write

seconds, n_jumps = (200, 2) if is_quick(__doc__) else (86_400, 60)
find_beats(noisy_record(10), FS)  # Any compiling is done here.
with TemporaryDirectory() as folder:
    day = Path(folder, "day.hea")
    lead = noisy_record(seconds)
    write(day, Recording.from_array([lead, np.roll(lead, 3), -lead], FS, ["II", "V1", "V5"]))
    start = time.perf_counter()
    command = [sys.executable, "-m", "skecg", "view", day, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        address = re.search(r"http\S+", server.stdout.readline())[0]

        def get(path: str) -> dict:
            return json.load(build_opener(ProxyHandler({})).open(f"{address}recordings/0/{path}"))

        get("sheet?width=330")
        print(f"First picture: {time.perf_counter() - start:.1f} s after the command")
        jumps = []
        for second in np.random.default_rng(0).integers(seconds, size=n_jumps):
            time.sleep(0.2)  # The timeline is filling in meanwhile.
            before = time.perf_counter()
            get(f"sheet?width=330&start={second}")
            jumps.append(time.perf_counter() - before)
        print(f"A jump: {np.median(jumps):.2f} s at the median, and {max(jumps):.2f} s at most")
        while not get("timeline")["isDone"]:
            time.sleep(0.7)
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())[1]
        print(f"Whole timeline: {time.perf_counter() - start:.0f} s, in {int(peak) / 1000:.0f} MB")
        server.terminate()
