"""How much memory this process can still take."""

from pathlib import Path

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def available_bytes() -> int:
    import psutil

    available = psutil.virtual_memory().available
    try:
        # In a container the machine's figure is too hopeful.
        return min(available, int(_CONTAINER_LIMIT.read_text()) - psutil.Process().memory_info().rss)
    except (OSError, ValueError):
        return available
