import os
import subprocess
import sys

CALLER = """
from callee import value
from lander_core.compiled.kernel import kernel

@kernel
def doubled():
    return 2 * value()

print(doubled(), sum(doubled.stats.cache_hits.values()))
"""


def test_cached_code_is_reused_until_an_imported_kernel_changes(tmp_path):
    def run(value):
        source = "from lander_core.compiled.kernel import kernel\n"
        source += f"@kernel\ndef value(): return {value}\n"
        (tmp_path / "callee.py").write_text(source)
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        return subprocess.check_output(command, env=environment, text=True).split()

    (tmp_path / "caller.py").write_text(CALLER)
    assert [run(1), run(1), run(5)] == [["2", "0"], ["2", "1"], ["10", "0"]]
