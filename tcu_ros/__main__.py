"""`python -m tcu_ros` is the `tcu` command."""

from tcu_ros.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
