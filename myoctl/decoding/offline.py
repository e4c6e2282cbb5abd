"""Running a recording through the `Decoder`, as the daemon would."""

from collections.abc import Iterator

from myoctl.decoding.decoder import StreamDecoder
from myoctl.messages.decision import Decision
from myoctl.model.compatibility import check_fit, check_raw
from myoctl.recordings.recording import Recording, in_order_of, stretches

CHUNK = 8192  # samples; lets the caller print or show progress as it goes


def decode(decoder: StreamDecoder, recording: Recording) -> Iterator[Decision]:
    """The decisions for a recording, from a fresh state. Its labels are never read."""
    rate, channels, unit = recording.rate, len(recording.channels), recording.unit
    check_fit(decoder.model, recording.name, rate, channels, unit, recording.rate_inferred)
    if len(recording.samples) >= decoder.model.metadata.framing.window:
        check_raw(decoder.model, recording.name, recording.samples)
    recording = in_order_of(decoder.model.channels, recording)
    decoder.reset()
    for number, stretch in enumerate(stretches(recording)):
        if number:
            decoder.mark_gap()
        for start in range(0, len(stretch), CHUNK):
            yield from decoder.push(stretch[start : start + CHUNK])
