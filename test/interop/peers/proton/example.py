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
Container.connect = lambda self, _url: connect(self, "127.0.0.1:%d" % options["port"], reconnect=False)

logging.basicConfig()
sys.argv = [options["path"], *options["args"]]
runpy.run_path(options["path"], {"print": lambda line: report("printed", line=line)})
