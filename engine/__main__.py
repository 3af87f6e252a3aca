"""`python -m engine` is the `spherecut` command."""

import sys

from engine.cli import main

if __name__ == "__main__":
    status = main()
    # After a Ctrl-C inside exec(), as in many imports, CPython ends by the signal although it was
    # handled. Evaluating anything makes it forget.
    eval("0")
    sys.exit(status)
