from dataclasses import replace
from xml.etree import ElementTree

from myoctl.training.rest import relabel

SECTIONS = {"wear", "quality", "space", "confusion", "timeline", "days"}
ODD_NAMES = {"close": "<script>a</script>", "open": 'poignée "à" deux', "flexion": "a/b &amp; <b>"}
ODD_CHANNEL = "</table><img src=x>"


def oddly_named(recording):
    channels = [ODD_CHANNEL, *recording.channels[1:]]
    return replace(relabel(recording, ODD_NAMES), channels=channels, name="<i>día 1.bdf")


def read_body(path):
    """A strict parser, so that any tag left open or name left unescaped fails."""
    page = path.read_text(encoding="utf-8")
    return ElementTree.fromstring(page[page.index("<body>") : page.rindex("</html>")])


def part(body, name):
    return body.find(f".//*[@id='{name}']")


def text(element):
    return "".join(element.itertext())


def rows(body, name):
    """A section's table, by the name of each row."""
    found = part(body, name).findall(".//tbody/tr")
    return {text(row[0]): [text(cell) for cell in row[1:]] for row in found}
