"""Runs in a peer library's environment: calls the functions of one file for `common.Peer`."""

import io
import json
import runpy
import sys
import warnings

import numpy as np

replies, sys.stdout = sys.stdout, io.StringIO()  # LibEMG prints as it loads
warnings.simplefilter("ignore")
functions = runpy.run_path(sys.argv[1])
for request in sys.stdin:
    function, path = json.loads(request)
    print(json.dumps(functions[function](**np.load(path))), file=replies, flush=True)
