"""``python -m stressrelease``."""

import sys

from stressrelease.cli import main

if __name__ == "__main__":
    sys.exit(main())
