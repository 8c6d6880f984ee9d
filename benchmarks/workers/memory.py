"""This process's peak resident memory, on Linux.

`getrusage` will not do: a child inherits its parent's peak.
"""

from pathlib import Path


def peak_bytes() -> int:
    _, rest = Path("/proc/self/status").read_text().split("VmHWM:")
    return int(rest.split()[0]) * 1024
