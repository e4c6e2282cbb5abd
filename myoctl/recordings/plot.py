"""Drawing a recording: each channel, with its labels and gaps."""

import io
from pathlib import Path

import numpy as np

from myoctl.base.errors import InputError, printable
from myoctl.base.files import write_atomically
from myoctl.base.wording import Option
from myoctl.recordings.recording import Recording

FORMATS = (".png", ".svg", ".pdf")
MAX_CHANNELS, MAX_SPANS, COLUMNS = 32, 2000, 1500


def draw(recording: Recording, path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"Cannot draw into {path}. End the name in {', '.join(FORMATS)}.")
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
        from matplotlib.patches import Patch
    except ImportError:
        raise InputError(
            Option("plot") + " needs Matplotlib. Run: pip install matplotlib"
        ) from None

    names, rate = recording.channels[:MAX_CHANNELS], recording.rate
    starts = np.unique(np.linspace(0, len(recording.samples) - 1, COLUMNS).astype(int))
    classes = sorted({span.label for span in recording.spans})
    with rc_context({"text.parse_math": False}):  # a $ in a name is only a $
        figure = Figure(figsize=(12, 1.8 + 0.45 * len(names)), layout="constrained")
        axes, ticks = figure.subplots(), []
        for row, name in enumerate(names):
            column = np.nan_to_num(recording.samples[:, row], posinf=0, neginf=0)
            low, high = np.minimum.reduceat(column, starts), np.maximum.reduceat(column, starts)
            extent, middle = float(np.ptp(column)), (high.max() + low.min()) / 2
            edges = [0.9 * (each - middle) / (extent or 1) - row for each in (low, high)]
            axes.fill_between(starts / rate, *edges, color="0.15", linewidth=0.5, zorder=3)
            ticks.append(f"{printable(name)[:30]}\nrange {extent:.4g}")
        colours = _colours(classes)
        for span in recording.spans[:MAX_SPANS]:
            axes.axvspan(
                span.start / rate, span.stop / rate, color=colours[span.label], linewidth=0
            )
        for gap in recording.gaps[:MAX_SPANS]:
            axes.axvline(gap / rate, color="red", linewidth=1, zorder=4)
        axes.set_yticks(-np.arange(len(names)), ticks, fontsize=8)
        more = f" (first {len(names)} of {len(recording.channels)} channels)" * (
            len(recording.channels) > len(names)
        )
        axes.set_title(printable(Path(recording.name).name) + more)
        axes.set(
            xlim=(0, recording.seconds), xlabel="seconds", ylabel="each scaled to its own range"
        )
        key = [Patch(color=colours[name], label=printable(name)[:24]) for name in classes[:24]]
        key += [Patch(color="red", label="gap")] * bool(recording.gaps)
        if key:
            figure.legend(handles=key, loc="outside lower center", ncols=8, frameon=False)
        figure.savefig(picture := io.BytesIO(), format=path.suffix[1:].lower(), dpi=110)
    write_atomically(path, picture.getvalue())


def _colours(classes: list[str]) -> dict[str, tuple[float, float, float, float]]:
    from matplotlib import colormaps

    palette = colormaps["tab10" if len(classes) <= 10 else "tab20"]
    return {name: (*palette(k % palette.N)[:3], 0.35) for k, name in enumerate(classes)}
