"""The `ecell` command."""

import contextlib
import signal
import sys
from collections.abc import Sequence

from . import _native
from ._classes import model_code_classes
from ._libraries import packaged


def main(arguments: Sequence[str] | None = None) -> int:
    # Python's own handler would not run until the command was over.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # What a model's code prints would wait in Python's buffer, and end up below the table.
    with contextlib.redirect_stdout(sys.stderr):
        words = ["ecell", *(sys.argv[1:] if arguments is None else arguments)]
        return _native.main(words, packaged(), model_code_classes())
