"""`python -m ccmle_ros.nodes NAME --ros-args …`, which is how `ccmle demo` starts a node."""

import sys

from ccmle_ros.nodes.main import run

sys.exit(run(sys.argv.pop(1)))
