"""``python -m selection.cli``, for when the installed command is not on the path."""

import sys

from selection.cli import main

if __name__ == "__main__":
    sys.exit(main())
