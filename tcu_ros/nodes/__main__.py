"""`python -m tcu_ros.nodes NAME [--ros-args ...]` is `ros2 run tcu_ros NAME`, with no ros2."""

import importlib
import signal
import sys

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # No traceback for a Ctrl-C during the imports.
    sys.exit(importlib.import_module(f"tcu_ros.nodes.{sys.argv.pop(1)}").main())
