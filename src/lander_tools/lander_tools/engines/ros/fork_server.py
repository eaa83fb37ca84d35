"""The process from which a flight's nodes are forked. `forking.py` is its other end.

NumPy and Numba are then loaded once and not in every node, which saves memory and seconds at the
start. rclpy starts threads, so each node imports it after the fork. The standard library's fork
server would run the user's main script again in every node.
"""

import atexit
import gc
import importlib
import json
import os
import runpy
import sys
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from lander_core.maths.vector import ZERO, norm
from lander_ros.wire.messages import TYPE_NAMES
from lander_ros.wire.typestore import typestore
from lander_tools.engines.ros import reaper

# Unlike rclpy, these are plain Python, and start no thread.
_MESSAGE_MODULES = (
    *sorted({name.partition("/")[0] + ".msg" for name in TYPE_NAMES.values()}),
    "rcl_interfaces.msg",
    "rcl_interfaces.srv",
    "type_description_interfaces.msg",
    "rosidl_generator_py",
)


def main(events: int, shared_modules: list[str]) -> None:
    for name in shared_modules:
        importlib.import_module(name)
    norm(ZERO)  # Numba loads most of itself in the first call of any kernel
    typestore()
    for name in _MESSAGE_MODULES:
        with suppress(ImportError):  # a node that needs it will say so
            importlib.import_module(name)
    gc.freeze()  # a collection would write to every object, and so copy the shared pages
    for line in sys.stdin:
        if pid := os.fork():
            reaper.tell(events, pid=pid)
        else:
            os.close(events)
            _become_node(json.loads(line))
    # The children stay ours, but our own copy of the pages that they have changed is freed.
    os.execv(sys.executable, [sys.executable, "-I", "-S", reaper.__file__, str(events)])


def _become_node(order: dict[str, Any]) -> NoReturn:
    os.setsid()  # a group of its own, which will hold anything that a plugin starts
    with suppress(OSError):
        Path("/proc/self/comm").write_text(order["name"])  # for ps and top
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    os.environ.update(order["environment"])
    sys.argv[1:] = order["arguments"]
    status = _exit_status(order["module"])
    # Taking the interpreter apart would copy every shared page, so do only what matters of it.
    atexit._run_exitfuncs()
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(status)


def _exit_status(module: str) -> int:
    try:
        runpy.run_module(module, run_name="__main__", alter_sys=True)
    except SystemExit as ending:
        if isinstance(ending.code, int | None):
            return ending.code or 0
        print(ending.code, file=sys.stderr)
        return 1
    except Exception:
        traceback.print_exc()
        return 1
    return 0


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
