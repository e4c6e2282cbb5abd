"""A study as one page of HTML."""

import math
from collections.abc import Sequence

import numpy as np

from myoctl.reports import svg
from myoctl.reports.markup import Markup, caption, counted, percent, table, tag
from myoctl.reports.page import document, section
from myoctl.studies.compare import Study
from myoctl.studies.grid import describe_settings
from myoctl.studies.results import TITLES, Entry, Ranking, notes
from myoctl.studies.tables import p_value, ranking_table

COLOURS = [svg.BLUE, svg.ORANGE, "#2b8a3e", "#862e9c", svg.GREY]
MOST_PLOTTED, MOST_PAIRED, ROW = 30, 10, 20
RIGHT = svg.WIDTH - 20


def study_report(study: Study, rankings: Sequence[Ranking], winner: Entry | None) -> str:
    size = (
        f"{counted(len(study.combinations), 'combination')} on "
        f"{counted(len(study.subjects), 'subject')}. Scores are mean recall, window by window. "
        "study.json, beside this page, has the versions, options, seeds and hashes of the inputs."
    )
    body = [caption(size), *([_headline(winner, rankings[0])] if winner else [])]
    body += [tag("p", note, class_="note") for note in notes(study)]
    body += [section(each.protocol, TITLES[each.protocol], _ranking(each)) for each in rankings]
    if choices := _choices(rankings[0].entries):
        body.append(section("settings", "Dimensions and settings", choices))
    if warnings := study.remarks.warnings():
        said = [[", ".join(who), tag("td", text, class_="words")] for text, who in warnings]
        body.append(section("warnings", "Warnings", [table(["subjects", ""], said, "remarks")]))
    if study.failures:
        rows = [
            [name, subject, tag("td", reason, class_="words")]
            for (name, subject), reason in sorted(study.failures.items())
        ]
        failed = table(["combination", "subject", "why"], rows, "remarks")
        body.append(section("failures", "Failed, and left out of the rankings", [failed]))
    return document("Comparison of methods", body)


def _headline(winner: Entry, ranking: Ranking) -> Markup:
    tiles = [
        (percent(winner.mean), f"mean recall, {ranking.protocol}"),
        (percent(winner.sd), "SD between days"),
        (f"{winner.decision_us / 1000:.2f} ms", "a decision, in Python"),
    ]
    return tag(
        "div",
        tag("h3", f"The best that can be deployed: {winner.combination.name}"),
        tag("ul", *(tag("li", tag("b", figure), what) for figure, what in tiles), id="headline"),
        caption("It was picked by these scores, so expect a little less on new days."),
    )


def _ranking(ranking: Ranking) -> list[Markup]:
    entries, (header, *figures) = ranking.entries, ranking_table(ranking)
    parts = [
        caption("A dot is the mean, a bar one SD between days each way, a tick one subject."),
        _means(entries[:MOST_PLOTTED]),
        table(header, figures),
        caption(ranking.test, "The p values of pairs are Bonferroni-corrected."),
    ]
    if len(entries[0].by_day) > 1:
        parts += [tag("h3", "The leaders, day by day"), *_days(entries[: len(COLOURS)])]
    if ranking.pairs is not None:
        shown = range(min(len(entries), MOST_PAIRED))
        rows = [
            [f"{i + 1}. {entries[i].combination.name}"]
            + [p_value(None if i == j else ranking.pairs[i, j]) for j in shown]
            for i in shown
        ]
        pairs = table(["", *(str(i + 1) for i in shown)], rows)
        parts.append(tag("details", tag("summary", "The leaders, pair by pair"), pairs))
    return parts


def _percent_scale(shares: Sequence[float], start: float, end: float) -> svg.Scale:
    low, high = 5 * math.floor(20 * min(shares)), 5 * math.ceil(20 * max(shares))
    return svg.Scale(max(min(low, high - 5), 0), min(max(high, 5), 100), start, end)


def _means(entries: Sequence[Entry]) -> Markup:
    names = [svg.shorten(entry.combination.name, 44) for entry in entries]
    subjects = [[float(np.mean(days)) for days in entry.scores.values()] for entry in entries]
    bars = [(max(e.mean - (e.sd or 0), 0), min(e.mean + (e.sd or 0), 1)) for e in entries]
    left, bottom = svg.LETTER * max(map(len, names)) + 16, ROW * len(entries)
    x = _percent_scale([share for each in (*subjects, *bars) for share in each], left, RIGHT)
    parts = svg.x_axis(x, 0, bottom, "mean recall, %")
    for index, entry in enumerate(entries):
        y, (low, high) = ROW * (index + 0.5), (x(100 * end) for end in bars[index])
        parts.append(svg.label(names[index], left - 10, y, "end"))
        parts.append(tag("rect", x=low, y=y - 4, width=high - low, height=8, fill=svg.PALE))
        parts += [svg.rule(x(100 * s), y - 4, x(100 * s), y + 4, "leader") for s in subjects[index]]
        hint = tag("title", f"{entry.combination.name}: {percent(entry.mean)}")
        parts.append(tag("circle", hint, cx=x(100 * entry.mean), cy=y, r=4.5, fill=svg.BLUE))
    return svg.canvas("Mean recall of each combination", bottom + 42, parts)


def _days(entries: Sequence[Entry]) -> list[Markup]:
    count, top, bottom, left = len(entries[0].by_day), 10, 200, 50
    x = svg.Scale(1.5, count + 1.5, left, RIGHT)
    y = _percent_scale([share for entry in entries for share in entry.by_day], bottom, top)
    parts = [svg.label("day", (left + RIGHT) / 2, bottom + 30)]
    for day in range(2, count + 2, math.ceil(count / 30)):
        parts.append(svg.label(str(day), x(day), bottom + 12))
    for tick in y.ticks(5):
        parts.append(svg.rule(left, y(tick), RIGHT, y(tick)))
        parts.append(svg.label(f"{tick:g}%", left - 6, y(tick), "end"))
    coloured = list(zip(entries, COLOURS, strict=False))
    for entry, colour in reversed(coloured):
        line = " ".join(f"{x(day):.1f},{y(100 * s):.1f}" for day, s in enumerate(entry.by_day, 2))
        parts.append(tag("polyline", points=line, stroke=colour, stroke_width=2, fill="none"))
    key = svg.key((entry.combination.name, colour) for entry, colour in coloured)
    return [key, svg.canvas("Mean recall by day", bottom + 42, parts)]


def _choices(entries: Sequence[Entry]) -> list[Markup]:
    rows = []
    for entry in entries:
        candidates, cells = entry.combination.candidates, entry.cells.values()
        for index, recipe in enumerate(candidates if len(candidates) > 1 else []):
            scores = [score for cell in cells if (score := cell.validation[index]) is not None]
            rows.append(
                [
                    "" if index else entry.combination.name,
                    describe_settings(recipe),
                    percent(float(np.mean(scores)) if scores else None),
                    counted(sum(cell.chosen == index for cell in cells), "subject"),
                ]
            )
    explanation = caption("Each subject chooses by folds of whole repetitions within day 1.")
    header = ["combination", "settings", "within day 1", "chosen by"]
    return [explanation, table(header, rows)] if rows else []
