"""Use by day, as tables and as a page for a clinician."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta

from myoctl.daemon.usage import Day
from myoctl.messages.faults import FAULTS, name_faults
from myoctl.reports import svg
from myoctl.reports.markup import Markup, caption, counted, table, tag
from myoctl.reports.page import document, section

TOP, BOTTOM, LEFT, RIGHT = 10, 170, 56, svg.WIDTH - 36
MOST_DATES, LONGEST_BREAK = 9, 92  # days; a longer one is more likely a board's wrong clock


def hours(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.0f} s"
    whole, minutes = divmod(round(seconds / 60), 60)
    return f"{whole} h {minutes:02} min" if whole else f"{minutes} min"


def with_days_off(days: Sequence[Day]) -> list[Day]:
    """A day on which it was never switched on says as much as any other."""
    filled: list[Day] = []
    for day in days:
        if filled and (apart := (day.date - filled[-1].date).days) <= LONGEST_BREAK:
            filled += [Day(day.date - timedelta(n)) for n in range(apart - 1, 0, -1)]
        filled.append(day)
    return filled


def _totals(tables: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """Largest first."""
    total: Counter[str] = Counter()
    for each in tables:
        total.update(each)
    return dict(total.most_common())


def day_table(days: Sequence[Day]) -> list[list[str]]:
    rows = [["day", "on", "worn", "paused", "locked", "motions", "calibrations"]]
    for day in days:
        times = [day.on_s, day.worn_s, *(day.states_s.get(s, 0) for s in ("paused", "locked"))]
        counts = [sum(day.motions.values()), day.calibrations]
        rows.append([str(day.date), *map(_time, times), *(f"{n:,}" if n else "-" for n in counts)])
    return rows


def motion_table(days: Sequence[Day]) -> list[list[str]]:
    names = list(_totals(day.motions for day in days))
    rows = [
        [str(day.date), *(f"{day.motions.get(name, 0):,}" for name in names)]
        for day in days
        if day.motions
    ]
    return [["motions", *names], *rows] if rows else []


def fault_table(days: Sequence[Day]) -> list[list[str]]:
    words = list(_totals(day.faults_s for day in days))
    rows = [
        [str(day.date), *(_time(day.faults_s.get(word, 0)) for word in words)]
        for day in days
        if day.faults_s
    ]
    return [["faults", *(word.replace("_", " ") for word in words)], *rows] if rows else []


def _time(seconds: float) -> str:
    return "-" if not seconds else "<1 s" if seconds <= 0.5 else hours(seconds)


def page(days: Sequence[Day]) -> str:
    worn = sum(day.worn_s for day in days)
    figures = {
        "days worn": f"{sum(day.worn_s > 0 for day in days)} of {len(days)}",
        "hours worn a day": f"{worn / 3600 / len(days):.1f}",
        "motions": f"{sum(sum(day.motions.values()) for day in days):,}",
        "calibrations": f"{sum(day.calibrations for day in days):,}",
    }
    headline = [tag("li", tag("b", value), name) for name, value in figures.items()]
    body = [
        caption(
            f"{days[0].date} to {days[-1].date}: {counted(len(days), 'day')}, by the board's own",
            "clock. From research software, not a medical device.",
        ),
        tag("ul", *headline, id="headline"),
        section("wear", "Hours worn", _wear(days)),
        section("motions", "Motions", _motions(days)),
        section("faults", "Faults", _faults(days)),
    ]
    return document("Use by day", body)


def _wear(days: Sequence[Day]) -> list[Markup]:
    header, *rows = day_table(days)
    return [
        caption(
            "Worn is the time in which the electrodes gave a signal that the model could read.",
            "It is an estimate: a band on a table can pass for a relaxed arm.",
        ),
        svg.key([("worn", svg.BLUE), ("on, but not worn", svg.PALE)]),
        _chart(days),
        _by_day(header, rows),
    ]


def _motions(days: Sequence[Day]) -> list[Markup]:
    if not (counts := _totals(day.motions for day in days)):
        return [caption("There were none.")]
    moving = _totals(day.moving_s for day in days)
    totals = [[name, f"{n:,.0f}", _time(moving.get(name, 0))] for name, n in counts.items()]
    header, *rows = motion_table(days)
    return [
        caption("Each time that the limb was told to start one, whether or not it was meant."),
        table(["class", "times", "moving for"], totals),
        _by_day(["day", *header[1:]], rows),
    ]


def _faults(days: Sequence[Day]) -> list[Markup]:
    if not (times := _totals(day.faults_s for day in days)):
        return [caption("There were none.")]
    totals = [
        [word.replace("_", " "), _time(seconds), tag("td", _meaning(word), class_="words")]
        for word, seconds in times.items()
    ]
    header, *rows = fault_table(days)
    return [
        caption("Several can hold at once, and not every one stops the limb."),
        table(["fault", "for", "meaning and remedy"], totals, "remarks"),
        _by_day(["day", *header[1:]], rows),
    ]


def _meaning(word: str) -> str:
    if word not in FAULTS:
        return ""
    wording = FAULTS[word]
    what = f"an electrode {wording.one}" if wording.several else name_faults({word: []})
    return f"{what[0].upper()}{what[1:]}. {wording.remedy}."


def _by_day(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Markup:
    return tag("details", tag("summary", "The figures for each day"), table(header, rows))


def _chart(days: Sequence[Day]) -> Markup:
    most = max(max(day.on_s for day in days) / 3600, 1)
    x, y = svg.Scale(0, max(len(days), 7), LEFT, RIGHT), svg.Scale(0, most, BOTTOM, TOP)
    parts, width = [], 0.8 * (x(1) - x(0))
    for tick in y.ticks(6):
        parts.append(svg.rule(LEFT, y(tick), RIGHT, y(tick)))
        parts.append(svg.label(f"{tick:g} h", LEFT - 6, y(tick), "end"))
    for index, day in enumerate(days):
        hint = tag("title", f"{day.date}: worn {hours(day.worn_s)}, on {hours(day.on_s)}")
        for seconds, colour in ((day.on_s, svg.PALE), (day.worn_s, svg.BLUE)):
            top = y(seconds / 3600)
            place = {"x": x(index + 0.1), "y": top, "width": width, "height": BOTTOM - top}
            parts.append(tag("rect", hint, fill=colour, **place))
    for index in range(0, len(days), -(-len(days) // MOST_DATES)):
        parts.append(svg.label(str(days[index].date), x(index + 0.5), BOTTOM + 14))
    return svg.canvas("Hours worn, by day", BOTTOM + 28, parts)
