#!/bin/sh
# Installed as lib/tcu_ros/NODE for each node, and by colcon as bin/tcu. Its name picks the module.
# It is a shell script because pip sets the interpreter only of scripts that it puts in bin/.
name=${0##*/}
case $name in
    tcu) module=tcu_ros.cli.main prefix=${0%/*}/.. ;;
    *) module=tcu_ros.nodes.$name prefix=${0%/*}/../.. ;;
esac

# A virtual environment has its own Python. A colcon workspace uses the one on PATH.
python=$prefix/bin/python3
[ -x "$python" ] || python=python3

# A Ctrl-C during a node's imports ends it with no traceback. Later, the node handles the signal.
[ "$name" = tcu ] || quiet="import signal; signal.signal(signal.SIGINT, signal.SIG_DFL); "

exec "$python" -P -c "${quiet-}import sys; from $module import main; sys.argv.pop(0); sys.exit(main())" "$0" "$@"
