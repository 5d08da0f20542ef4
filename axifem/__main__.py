"""`python -m axifem`."""

import sys

from axifem.cli import main

if __name__ == "__main__":
    sys.exit(main())
