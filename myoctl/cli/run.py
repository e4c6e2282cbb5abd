"""Run the daemon in the foreground: read a device, decode it, and publish decisions.

It waits for a device that is absent, and reconnects for ever. It ends on Ctrl-C, on SIGTERM, when
its terminal closes (unless under nohup), and at the end of a replay. A SIGHUP that is sent on
purpose reloads the model. Options take precedence over the --config file.

examples: myoctl run --model day1.onnx --device replay:day2.edf
          myoctl run --model mine.onnx --await-model --device sim"""

import logging
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.cli import options
from myoctl.client import DEFAULT_ENDPOINT
from myoctl.daemon.restart import RETRY_S, Passing, exit_to_try_again, is_supervised
from myoctl.daemon.service import serve
from myoctl.daemon.settings import DaemonSettings, load_settings

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    add, positive = parser.add_argument, options.positive
    add("--model", help="a file made by `myoctl train`")
    add("--await-model", action="store_true", help="start although that file does not exist yet")
    add("--device", help="NAME[:ADDRESS]; see `myoctl devices`")
    add("--channels", metavar="LIST", help="use only these, as in 1-4,7")
    add("--rate", type=positive, metavar="HZ", help="where neither device nor model states one")
    add("--config", type=Path, metavar="FILE", help="TOML, with a key for each option")
    add("--publish", metavar="ENDPOINT", help=f"default: {DEFAULT_ENDPOINT}")
    add("--control", metavar="ENDPOINT", help="path of the control socket")
    add("--state", metavar="DIR", help="keeps the pause, lock, tuning and previous model")
    add("--budget-ms", type=positive, metavar="MS", help="older decisions are late (default: 100)")
    add("--stale-ms", type=positive, metavar="MS", help="stop within this of the last sample (300)")
    options.add_decoding(parser)
    add(
        "--snapshot-s",
        type=options.not_negative,
        metavar="S",
        help="of signal kept in memory for `myoctl snapshot`; 0 for none (default: 60)",
    )
    add("--no-usage", action="store_true", help="keep no counts for `myoctl usage`")
    add("--curve-key", metavar="FILE", help="the daemon's secret key, from `myoctl keygen`")
    add("--curve-clients", metavar="DIR", help="the public keys of those who may subscribe")
    add("--insecure", action="store_true", help="publish to other machines without keys")


def run(args: Namespace) -> None:
    given = {key: getattr(args, key, None) for key in DaemonSettings.__struct_fields__}
    flags = {key: value for key, value in given.items() if value is not None and value is not False}
    flags |= {key: False for key in ("align", "usage") if getattr(args, f"no_{key}")}
    settings = load_settings(args.config, flags)
    try:
        picks = options.channel_list(settings.channels) if settings.channels else None
    except ArgumentTypeError as error:
        raise InputError(f"channels: {error}.") from None
    try:
        serve(settings, picks)
    except Passing as error:
        if not is_supervised():
            raise
        log.error("%s It is tried again in %d s.", error, RETRY_S)
        exit_to_try_again(error)
