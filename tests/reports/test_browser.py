import json
import os
import re
import shutil
import subprocess
import threading
from functools import partial
from html import unescape
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from myoctl.reports.report import write_report
from tests.helpers import PATIENCE_S, trained
from tests.reports.common import ODD_NAMES, SECTIONS, oddly_named

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
]
# The report has no script, so a page around it says what the browser made of it.
FRAME = """<!DOCTYPE html><link rel="icon" href="data:,"><pre id="found"></pre>
<iframe src="report.html" width="390" height="800"></iframe><script>
onload = () => {
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  const drawn = each => each.getBoundingClientRect().height > 60;
  found.textContent = JSON.stringify({
    figures: all("svg[role=img], table").filter(drawn).map(each => each.closest("section").id),
    labels: all("#space .name").map(each => each.textContent),
    active: all("body script, body [src], body [href]").length,
    overflows: all("html, .scroll").some(each => each.scrollWidth > each.clientWidth),
    smallest: Math.min(...all("text").map(each => each.getBoundingClientRect().height || 99)),
  });
};
</script>"""


@pytest.fixture
def site(tmp_path):
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH")
@pytest.mark.slow("a browser")
def test_a_browser_fits_every_figure_on_a_phone_and_requests_nothing(tmp_path, site, day1, day2):
    recordings = [oddly_named(day1), oddly_named(day2)]
    write_report(tmp_path / "report.html", trained(recordings[0]).model, recordings, title="Days")
    (tmp_path / "frame.html").write_text(FRAME)
    log = tmp_path / "network.json"
    places = [f"--user-data-dir={tmp_path / 'profile'}", f"--log-net-log={log}"]
    command = [CHROMIUM, *FLAGS, *places, "--dump-dom", f"{site}/frame.html"]
    dom = subprocess.run(command, capture_output=True, timeout=2 * PATIENCE_S, check=True).stdout

    found = json.loads(unescape(re.search('id="found">(.*?)</pre>', dom.decode())[1]))
    assert set(found["figures"]) == SECTIONS
    assert set(found["labels"]) == {*ODD_NAMES.values(), "rest"}
    assert (found["active"], found["overflows"]) == (0, False)
    assert found["smallest"] >= 11
    # One event a line. The request for the report itself shows that the log would catch others.
    lines = [line for line in log.read_text().splitlines() if f'"initiator":"{site}"' in line]
    requested = {url for line in lines for url in re.findall('"url":"(.*?)"', line)}
    assert requested == {f"{site}/report.html"}
