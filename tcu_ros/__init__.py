"""Mission control for a UAV swarm that keeps a fusion centre's picture of ground sensors fresh."""

from pkgutil import extend_path

from tcu_ros import moved

# A checkout hides the installed package, and with it the generated `tcu_ros.msg`.
__path__ = extend_path(__path__, __name__)
__version__ = "0.3.0"

moved.install()
