"""Savings for the processes that are wholly ours: the command line and its workers."""

import sys


class _NoPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ImportError(name)


def without_pandas() -> None:
    """Have PyArrow give up on pandas, which it would spend 0.4 s importing for its first array."""
    import pyarrow as pa

    sys.meta_path.insert(0, blocker := _NoPandas())
    try:
        pa.array([0])
    finally:
        sys.meta_path.remove(blocker)
