"""What the fork server turns into: a small process that reports each child's exit status."""

import json
import os
import sys
from contextlib import suppress


def tell(events: int, **event: object) -> None:
    with suppress(BrokenPipeError):
        os.write(events, json.dumps(event).encode() + b"\n")


def main(events: int) -> None:
    with suppress(ChildProcessError):
        while True:
            pid, status = os.wait()
            tell(events, pid=pid, status=os.waitstatus_to_exitcode(status))


if __name__ == "__main__":
    main(int(sys.argv[1]))
