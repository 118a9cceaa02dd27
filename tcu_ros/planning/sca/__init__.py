"""TCU-SCA, the paper's Algorithm 1. docs/method.md maps its equations to these functions."""
