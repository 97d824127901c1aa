import argparse
import tempfile
from importlib import import_module
from pathlib import Path

NAMES = (
    "speed",
    "latency",
    "background",
    "growing",
    "patterns",
    "kernels",
    "scale",
    "wide",
    "alignment",
    "day",
    "detection",
    "battery",
    "recovery",
    "sites",
    "iclabel",
    "crashes",
)

parser = argparse.ArgumentParser(
    prog="python -m benchmarks", description="See docs/performance.md."
)
parser.add_argument("name", nargs="?", default="speed", choices=NAMES)
if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        import_module(f"benchmarks.{parser.parse_args().name}").run(Path(scratch))
