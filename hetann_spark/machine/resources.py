"""The cores and memory that this process may use: the machine's, or its container's share."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

GIB = 1 << 30

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    for folder in _control_groups("cpu"):
        for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
            with suppress(OSError, ValueError):  # no limit is spelt `max` or -1
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                cores += [-(-quota // period)] * (quota > 0)
    return min(cores)


def usable_memory() -> int:
    sizes = [8 * GIB]
    with suppress(AttributeError, ValueError):
        sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for folder in _control_groups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                sizes.append(int((folder / name).read_text()))
    return min(sizes)


def _control_groups(controller: str) -> Iterator[Path]:
    """Ours and those above it, in both versions of Linux's layout. Any may hold the limit."""
    groups = [Path()]
    with suppress(OSError):
        for _, names, path in (line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()):
            if not names or controller in names.split(","):
                own = Path(path.lstrip("/"))
                groups += [own, *own.parents]
    return (root / group for root in (_CGROUPS, _CGROUPS / controller) for group in groups)
