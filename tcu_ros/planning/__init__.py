"""From what the scheduler sees in a slot to a certified plan."""
