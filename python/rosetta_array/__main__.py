"""The `rosetta` command."""

import signal
import sys

from rosetta_array import _native


def main() -> int:
    # Python would otherwise hold Ctrl-C back until the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command([sys.executable, sys.argv[0]], sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
