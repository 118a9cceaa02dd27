"""What a node's exit code tells its launcher."""

DONE = 0  # The mission is over, or SIGINT stopped the node.
FAILED = 1  # A MissionError: starting it again would not help.
BAD_INPUT = 2
_UNSAFE = 3  # The mission is over, and broke a limit or lost a UAV. A launcher then exits with 1.
CRASHED = 70
TERMINATED = 143
STUCK_LEAVING = -14  # No node ends so any more. Release 0.1 cut a hung exit short with SIGALRM.
