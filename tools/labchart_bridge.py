"""Send LabChart's live samples to LSL, for `myoctl run --device powerlab`.

NEVER RUN WITH LABCHART: it is written from a description of LabChart's COM interface, and tested
only against a stand-in. Check its output with `myoctl record` before relying on it.

On the Windows PC, with LabChart open and sampling:

    pip install pylsl pywin32
    python labchart_bridge.py 1 2 3 4
"""

import argparse
import sys
import time
from typing import Any

POLL_S = 0.02
AS_DOUBLES = 1
ALL_THERE_ARE = -1  # a fixed count would be filled up with NaN
MAX_BACKLOG_S = 1.0


class Follower:
    """Follows the block that a LabChart document is sampling into."""

    def __init__(self, document: Any, channels: list[int]) -> None:
        """Raises `LookupError` unless it is sampling now."""
        self._document, self._channels = document, channels
        self._record = document.SamplingRecord  # from 0, or -1 when stopped
        if self._record < 0:
            raise LookupError("LabChart is not sampling")
        self._block = self._record + 1  # the calls for data count from 1
        self.rate: float = 1 / document.GetRecordSecsPerTick(self._record)
        self.units: list[str] = [document.GetUnits(c, self._block) for c in channels]
        self._sent = document.GetRecordLength(self._record)  # the past is of no use to a limb

    def new_rows(self) -> list[tuple[float, ...]]:
        """Raises `LookupError` when the block has ended, or has run far ahead of us."""
        if self._document.SamplingRecord != self._record:
            raise LookupError("the block has ended")
        count = self._document.GetRecordLength(self._record) - self._sent
        if count > MAX_BACKLOG_S * self.rate:
            raise LookupError("the bridge fell behind")
        if count <= 0:
            return []
        span = self._block, self._sent + 1, ALL_THERE_ARE
        columns = [self._document.GetChannelData(AS_DOUBLES, c, *span) for c in self._channels]
        columns = [[each] if isinstance(each, float) else each or [] for each in columns]
        rows = list(zip(*columns, strict=False))  # a channel may be a few samples behind
        self._sent += len(rows)
        return rows


def bridge_one_block(document: Any, channels: list[int], name: str) -> None:
    """Each block gets an outlet of its own, so that a reader sees the break between two."""
    import pylsl

    follower = Follower(document, channels)
    info = pylsl.StreamInfo(name, "EMG", len(channels), follower.rate, "double64", "")
    info.set_channel_labels([f"Channel {channel}" for channel in channels])
    info.set_channel_units(follower.units)
    outlet = pylsl.StreamOutlet(info)
    print(f"Sending {len(channels)} channels at {follower.rate:g} Hz as {name!r}", flush=True)
    while True:
        if rows := follower.new_rows():
            outlet.push_chunk([list(row) for row in rows])
        time.sleep(POLL_S)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("channels", nargs="+", type=int, help="LabChart's channels, from 1")
    parser.add_argument("--name", default="LabChart", help="of the LSL stream")
    args = parser.parse_args()
    try:
        import win32com.client

        document = win32com.client.GetActiveObject("ADIChart.Application").ActiveDocument
    except Exception as error:  # COM's errors have no class that exists off Windows
        sys.exit(f"error: cannot reach LabChart ({error}). Open it, and pip install pywin32.")
    said = ""
    while True:
        try:
            bridge_one_block(document, args.channels, args.name)
        except LookupError as reason:
            if str(reason) != said:
                print(f"Waiting: {reason}", flush=True)
            said = str(reason)
        time.sleep(0.2)


if __name__ == "__main__":
    main()
