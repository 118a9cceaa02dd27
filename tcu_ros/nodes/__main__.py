"""`python -m tcu_ros.nodes NAME [--ros-args ...]` runs one node, as `ros2 run tcu_ros NAME` does."""

import importlib
import signal
import sys

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # No traceback for a Ctrl-C during the imports.
    sys.exit(importlib.import_module(f"tcu_ros.nodes.{sys.argv.pop(1)}").main())
