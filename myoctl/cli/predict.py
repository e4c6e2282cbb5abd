"""Print the decisions that the daemon would publish for recordings, one JSON line each.

Each recording starts from a fresh state and seq 0. Its labels are not read.

example: myoctl predict day1.onnx day2.edf"""

from argparse import ArgumentParser, Namespace

from myoctl.cli import options
from myoctl.decoding.offline import decode


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file made by `myoctl train`")
    parser.add_argument("recordings", nargs="+", metavar="RECORDING", help="recordings to decode")
    options.add_decoding(parser)
    options.add_reading(parser)


def run(args: Namespace) -> None:
    decoder = options.make_decoder(args)
    for path in args.recordings:
        for decision in decode(decoder, options.read(path, args)):
            print(decision.to_json())
