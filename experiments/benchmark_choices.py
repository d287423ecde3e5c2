"""Times the links of docs/choosing.md where each meets that page's target, and rewrites the page.

python -m experiments.benchmark_choices
"""

from .common import report
from .common.data import Data
from .common.timing import machine, seconds_per_frame
from .studies import STUDIES, choosing

FRAMES = 16_384

if __name__ == "__main__":
    data, seconds = Data(report.HOME, "choosing"), {}
    for name, curve in choosing.curves(data).items():
        ebno_db = round(choosing.needed(curve).value, 2)
        seconds[name] = round(seconds_per_frame(choosing.LINKS[name], ebno_db, FRAMES), 7)
        print(f"{name} at {ebno_db} dB: {1e3 * seconds[name]:.3f} ms", flush=True)
    choosing.times(data).put("seconds", seconds)
    choosing.times(data).put("method", f"{machine()}, {FRAMES:,} frames a link")
    report.write({"choosing": choosing.STUDY}, STUDIES, report.HOME)
