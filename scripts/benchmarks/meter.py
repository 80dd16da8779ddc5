"""Run a command, and write what it and its children used: meter.py REPORT COMMAND...

A process inherits its parent's peak memory, so the parent must be as small as this one.
"""

import os
import sys
import time


def main(report: str, *command: str) -> int:
    start = time.perf_counter()
    try:
        _, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ), 0)
    except OSError as error:
        sys.exit(f"{command[0]}: {error.strerror}")
    wall = time.perf_counter() - start
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    with open(report, "w") as file:
        print(usage.ru_utime + usage.ru_stime, wall, megabytes, file=file)
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
