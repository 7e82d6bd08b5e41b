"""Runs one of Proton's own examples, unchanged, and reports what it prints. Options:

path, args               the example and its arguments
port                     where it connects on loopback, since not every example takes an address
"""

import logging
import runpy
import sys

from peer import options, report
from proton.reactor import Container

connect = Container.connect
Container.connect = lambda self, url: connect(self, "127.0.0.1:%d" % options["port"], reconnect=False)


def printed(*parts):
    """A lone value that JSON has keeps its type."""
    plain = len(parts) == 1 and isinstance(parts[0], (str, int, dict))
    report("printed", line=parts[0] if plain else " ".join(map(str, parts)))


logging.basicConfig()
sys.argv = [options["path"], *options["args"]]
runpy.run_path(options["path"], {"print": printed})
