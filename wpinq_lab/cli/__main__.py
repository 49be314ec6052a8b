"""``python -m wpinq_lab.cli``, for where the ``wpinq-lab`` script is not on the path."""

import sys

from wpinq_lab.cli import main

if __name__ == "__main__":
    sys.exit(main())
