"""How a `powered-descent` cycle divides between arithmetic and the Python around it.

Needs Linux's `perf`, which samples this process while it flies.
"""

import os
import re
import signal
import subprocess
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import print_machine, print_table

from lander_core.loading import load_scenario
from lander_tools.engines.local import LocalFlight

FLIGHTS = 50
# By the name of the library in which a sample fell. The first match counts.
PARTS = {
    "Arithmetic in kernels": r"\[JIT\]|libm\.",
    "Numba choosing a kernel for its arguments": r"_dispatcher|_nrt_python|_helperlib",
    "NumPy making and copying arrays": r"_multiarray",
    "The Python interpreter": r"python",
    "Memory allocation, hashing and the rest": r"",
}


def main():
    scenario = load_scenario("powered-descent")
    LocalFlight(scenario, 1).run()  # loads the kernels
    flights = [LocalFlight(scenario, 1) for _ in range(FLIGHTS)]
    with TemporaryDirectory() as folder:
        samples = Path(folder, "samples")
        record = ["perf", "record", "-q", "-e", "cpu-clock", "-o", samples, "-p", str(os.getpid())]
        with subprocess.Popen(record) as sampler:
            time.sleep(1.0)  # for it to attach
            for flight in flights:
                flight.run()
            sampler.send_signal(signal.SIGINT)
        report = ["perf", "report", "-q", "--stdio", "--sort", "dso", "-i", samples]
        text = subprocess.check_output(report, text=True)
    shares = Counter()
    for percent, library in re.findall(r"([\d.]+)%\s+(.*)", text):
        part = next(name for name, pattern in PARTS.items() if re.search(pattern, library))
        shares[part] += float(percent)
    print_machine()
    print_table(("Part", "Share"), [(name, f"{shares[name]:.0f}%") for name in PARTS])


if __name__ == "__main__":
    main()
