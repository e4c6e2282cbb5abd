"""Run the daemon in the foreground: read a device, decode it, and publish decisions.

It waits for a device that is absent, and reconnects for ever. It ends on Ctrl-C, on SIGTERM, when
its terminal closes (unless under nohup), and at the end of a replay. A SIGHUP that is sent on
purpose reloads the model. Options take precedence over the --config file.

example: myoctl run --model day1.onnx --device replay:day2.edf"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.cli import options
from myoctl.client import DEFAULT_ENDPOINT
from myoctl.daemon.service import serve
from myoctl.daemon.settings import DaemonSettings, load_settings


def configure(parser: ArgumentParser) -> None:
    add, positive = parser.add_argument, options.positive
    add("--model", help="a file made by `myoctl train`")
    add("--device", help="NAME[:ADDRESS]; see `myoctl devices`")
    add("--channels", metavar="LIST", help="use only these, as in 1-4,7")
    add("--config", type=Path, metavar="FILE", help="TOML, with a key for each option")
    add("--publish", metavar="ENDPOINT", help=f"default: {DEFAULT_ENDPOINT}")
    add("--control", metavar="ENDPOINT", help="path of the control socket")
    add("--state", metavar="DIR", help="keeps the pause, lock, tuning and previous model")
    add("--budget-ms", type=positive, metavar="MS", help="older decisions are late (default: 100)")
    add("--stale-ms", type=positive, metavar="MS", help="stop within this of the last sample (300)")
    options.add_decoding(parser)
    add("--curve-key", metavar="FILE", help="the daemon's secret key, from `myoctl keygen`")
    add("--curve-clients", metavar="DIR", help="the public keys of those who may subscribe")
    add("--insecure", action="store_true", help="publish to other machines without keys")


def run(args: Namespace) -> None:
    given = {key: getattr(args, key, None) for key in DaemonSettings.__struct_fields__}
    flags = {key: value for key, value in given.items() if value is not None and value is not False}
    settings = load_settings(args.config, flags | ({"align": False} if args.no_align else {}))
    try:
        picks = options.channel_list(settings.channels) if settings.channels else None
    except ArgumentTypeError as error:
        raise InputError(f"channels: {error}.") from None
    serve(settings, picks)
