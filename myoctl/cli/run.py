"""Run the daemon in the foreground: read a device, decode it, and publish decisions.

It ends on Ctrl-C, on SIGTERM, and at the end of a replay.

example: myoctl run --model day1.onnx --device replay:day2.edf"""

import logging
from argparse import ArgumentParser, Namespace

from myoctl.cli import options
from myoctl.client import DEFAULT_ENDPOINT
from myoctl.daemon.service import serve

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--model", required=True, help="a file made by `myoctl train`")
    add("--device", required=True, help="NAME[:ADDRESS], such as sim or replay:day2.edf")
    add("--publish", default=DEFAULT_ENDPOINT, metavar="ENDPOINT", help="default: %(default)s")
    options.add_channels(parser)
    options.add_decoding(parser)


def run(args: Namespace) -> None:
    decoder = options.make_decoder(args)
    if decoder.model.rest is None:
        log.warning(
            "%s has no rest class, so only an effort floor keeps a relaxed arm still.", args.model
        )
    serve(decoder, args.device, args.publish, args.channels)
