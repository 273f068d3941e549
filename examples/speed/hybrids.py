"""VMD and the two hybrids on a 10 s strip, against public building blocks.

The peers are for this benchmark only: pip install fast-vmdpy stockwell (which is GPL).
"""

from importlib.util import find_spec

from timing import FS, best_times, is_quick, noisy_record

from skecg import STBEMDNLM, VMDNLM
from skecg.decomposition import vmd

rounds = 1 if is_quick(__doc__) else 10
x = noisy_record(10)
own_vmd, vmd_nlm, st_bemd_nlm = calls = (
    lambda: vmd(x, 6, alpha=2000, tol=0, max_iter=499),
    lambda: VMDNLM(fs=FS, noise="white").transform(x[None]),
    lambda: STBEMDNLM(fs=FS, noise="white").transform(x[None]),
)
for name, seconds in zip(
    ("vmd", "VMDNLM", "STBEMDNLM"), best_times(*calls, rounds=rounds), strict=True
):
    print(f"{name}: {1000 * seconds:.1f} ms")

if find_spec("fast_vmdpy"):
    from fast_vmdpy import VMD

    # Its limit of 500 counts the starting point, so it does 499 iterations too.
    peer, *own = best_times(
        lambda: VMD(x, 2000, 0, 6, False, 1, 1e-300), own_vmd, vmd_nlm, rounds=rounds
    )
    print(f"vmd is {peer / own[0]:.0f} times as fast as fast-vmdpy, and VMDNLM {peer / own[1]:.0f}")
else:
    print("fast-vmdpy is not installed.")

if find_spec("stockwell"):
    from stockwell import st

    peer, whole = best_times(lambda: st.st(x), st_bemd_nlm, rounds=rounds)
    print(f"STBEMDNLM takes {whole / peer:.2f} of the time of stockwell's forward transform")
else:
    print("stockwell is not installed.")
