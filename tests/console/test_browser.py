"""The page in a real Chromium, against the real console and the real daemon."""

import csv
import json
import shutil
import signal
from contextlib import ExitStack
from functools import partial

import pytest

from myoctl.daemon import control
from myoctl.model.file import read_model
from myoctl.recordings.read import read_recording
from tests.drivers.rigs import emulated, rig_of
from tests.helpers import PATIENCE_S, UNHURRIED, finish, trained, wait_for
from tests.reports.common import ODD_NAMES, oddly_named
from tests.running import gesture_then_a_false_motion

playwright = pytest.importorskip("playwright.sync_api", reason="needs pip install playwright")
expect = playwright.expect
expect.set_options(timeout=1000 * PATIENCE_S)
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on PATH")

FLAGS = ["--disable-gpu", "--disable-quic", "--no-proxy-server"]
FLAGS += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
PHONE = {"viewport": {"width": 390, "height": 780}, "has_touch": True, "is_mobile": True}
DESKTOP = {"viewport": {"width": 1280, "height": 800}, "color_scheme": "dark"}
HOSTILE = '=close<img src=x onerror="document.title=1">'
ACTIVITY = "import('/static/link.js').then(link => link.state.activity)"
FLAWS = """() => {
  const all = query => [...document.querySelectorAll(query)];
  const box = each => each.getBoundingClientRect(), stop = box(all("#stop")[0]);
  const touched = all("button, a, select, label:has(input)").filter(each => box(each).width);
  return [
    ...all("html, main").filter(each => each.scrollWidth > each.clientWidth),
    ...touched.filter(each => Math.min(box(each).width, box(each).height) < 44),
    ...all("output").filter(each => box(each).height > 30),
    ...all("main img, main script, header img"),
    ...all("#stop").filter(() => stop.bottom > innerHeight || stop.height < 60),
  ].map(each => each.outerHTML.slice(0, 80));
}"""


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture
def visit(browser):
    """Opens a page. No page may fail in a script, break its policy, or ask another host."""
    problems = []

    def visit(link, device):
        page = stack.enter_context(browser.new_context(**device)).new_page()
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("pageerror", problems.append)
        page.on("console", lambda said: "Policy" in said.text and problems.append(said.text))
        page.on("request", lambda to: "//127.0.0.1:" in to.url or problems.append(to.url))
        page.goto(link)
        return page

    with ExitStack() as stack:
        yield visit
    assert problems == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def go(page, tab):
    page.locator("nav").get_by_role("link", name=tab).click()
    expect(page).to_have_title(f"{tab} · myoctl")


def heading(page):
    return page.locator("main h1")


def assert_sound(page):
    assert page.evaluate(FLAWS) == []


def steer_through_the_test(page, key_for):
    """As a wearer would, from what the page knows."""
    held = None
    expect(page.locator(".cue")).to_be_visible()
    while (test := page.evaluate(ACTIVITY))["phase"] != "result":
        assert test["phase"] != "interrupted", test["reason"]
        wanted = key_for(test) if test["phase"] == "trial" else None
        if wanted != held:
            page.keyboard.up(held or "0")
            page.keyboard.down(wanted or "0")  # which steers nothing
            held = wanted
        page.wait_for_timeout(50)
    page.keyboard.up(held or "0")


def towards_the_target(test):
    miss = test["task"]["target"][0] - test["position"][0]
    return None if abs(miss) < 9 else "2" if miss > 0 else "1"


@pytest.mark.parametrize("device", [PHONE, DESKTOP], ids=["phone", "desktop"])
def test_from_no_model_to_a_finished_tac_test(visit, console, daemon, tmp_path, device):
    daemon.model.unlink()
    daemon.start("sim", "--await-model", *UNHURRIED)
    page = visit(console.link, device)
    expect(page.locator("header")).to_contain_text("Not calibrated yet")
    expect(page.locator("header")).to_contain_text("Simulated arm")
    assert "token" not in page.url
    expect(page.get_by_role("button", name="It moved by itself")).to_have_count(0)
    assert console.do("teach", source="moving about").status == 409

    go(page, "Calibrate")
    for name in ("close", "flexion", "extension", "supination", "pronation", "pinch"):
        page.get_by_label(name, exact=True).uncheck()
    page.get_by_label("Another gesture").fill(HOSTILE)
    press(page, "Add")
    for option in ("2", "1.5 s", "1 s"):
        page.get_by_label(option, exact=True).check()
    press(page, "Start calibration")
    expect(page.locator(".check")).to_contain_text("was good")
    assert_sound(page)

    (folder,) = (tmp_path / "data/calibrations").iterdir()
    kept = []
    if device is PHONE:  # it goes away, and comes back
        page.goto("about:blank")
        wait_for((folder / "recording.bdf").exists)
        kept = read_recording(folder / "recording.bdf").spans
        assert kept and daemon.status()["paused"]
        page.goto(f"{console.origin}/#calibrate")
        press(page, "Go on")
    expect(heading(page)).to_have_text("A good calibration")
    assert read_recording(folder / "recording.bdf").spans[: len(kept)] == kept
    assert daemon.status()["model"] is None
    press(page, "Report")
    expect(page.frame_locator("iframe").locator("#verdict")).to_contain_text("Next:")
    press(page, "Back")
    press(page, "Use it")
    press(page, "Practise first")
    assert daemon.status()["model"] == read_model(folder / "model.onnx").id

    go(page, "Tests")
    page.get_by_label("Easy targets").check()
    press(page, "Start the TAC test")
    press(page, "Gently")
    assert_sound(page)
    steer_through_the_test(page, towards_the_target)
    expect(heading(page)).to_contain_text("completed")
    assert_sound(page)
    (path,) = (tmp_path / "data/tests").iterdir()
    result = json.loads(path.read_text())
    moved = {
        name for trial in result["trials"] for _, motions in trial["steps"] for name in motions
    }
    assert (result["finished"], result["simulated"], moved) == (True, True, {HOSTILE, "open"})

    press(page, "Done")
    expect(page.get_by_role("img", name="Completed, over time")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Every trial, as CSV").click()
    rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert {row["task"] for row in rows} == {f"'{HOSTILE} 75", "open 75"}

    # All that time, the real limb was told nothing.
    count = daemon.status()["messages"]
    assert not any(each.speed for each in daemon.until(lambda each: each.seq >= count))


def test_every_screen_with_hostile_names_then_stop_and_a_lost_link(visit, console, daemon, day1):
    daemon.model.write_bytes(trained(oddly_named(day1)).data)
    daemon.start_unhurried()
    for device in (PHONE, DESKTOP):
        page = visit(console.link, device)
        banner = page.locator("header")
        for tab in ("Live", "Calibrate", "Tune", "Tests", "Files"):
            go(page, tab)
            for name in ODD_NAMES.values() if tab in ("Live", "Calibrate", "Tune") else ():
                expect(page.locator("main").get_by_text(name).first).to_be_visible()
            assert_sound(page)

        page.tap("#stop") if device is PHONE else page.keyboard.press("Escape")
        expect(banner).to_contain_text("Motion is off")
        assert daemon.status()["state"] == "paused"
        press(page, "Resume")
        expect(banner).to_have_attribute("data-state", "ok")

        # A link that falls silent, and closes nothing.
        console.process.send_signal(signal.SIGSTOP)
        expect(banner).to_contain_text("Link lost")
        expect(heading(page)).to_be_hidden()
        press(page, "Stop")
        expect(banner).to_contain_text("Stop has not got through")
        console.process.send_signal(signal.SIGCONT)
        expect(banner).to_contain_text("Motion is off")
        page.close()
        wait_for(lambda: daemon.ask("resume").status == 0)  # a repeated Stop may be on its way

    page = visit(console.link, PHONE)
    expect(heading(page)).to_be_visible()
    daemon.kill()
    expect(page.locator("header")).to_contain_text("No word from the limb")
    expect(heading(page)).to_be_hidden()


def test_a_missing_token(visit, console):
    page = visit(console.origin, PHONE)
    expect(page.locator("body")).to_contain_text("needs the console's link")
    assert page.evaluate("document.scripts.length") == 0
    assert page.evaluate("innerWidth") == PHONE["viewport"]["width"]


def test_a_page_whose_token_no_longer_holds_does_not_blame_the_wifi(visit, console, daemon):
    daemon.start_unhurried()
    page = visit(console.link, PHONE)
    go(page, "Calibrate")

    def start_is_below_the_gestures():  # there is no box while the view is being drawn again
        start = page.get_by_role("button", name="Start calibration").bounding_box()
        gestures = page.get_by_role("group", name="Gestures").bounding_box()
        return start and gestures and start["y"] > gestures["y"] + 100

    wait_for(start_is_below_the_gestures)
    page.context.clear_cookies()
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")  # it connects anew
    expect(page.locator("#curtain")).to_contain_text("Scan its QR code")
    expect(page.locator("#curtain")).not_to_contain_text("comes back by itself")
    expect(page.locator("header")).to_contain_text("cannot see or stop the limb")


def test_tuning_and_an_update_from_a_motion_test(visit, console, daemon, model, tmp_path):
    daemon.start("sim:2", "--ramp-ms", "150", *UNHURRIED)
    page = visit(console.link, DESKTOP)
    go(page, "Tune")
    page.get_by_role("switch", name="open").uncheck()
    expect(page.get_by_role("region", name="open")).to_contain_text("Off")
    assert daemon.status()["tuning"]["classes"]["open"]["off"]
    press(page, "Undo")
    expect(page.get_by_role("switch", name="open")).to_be_checked()
    expect(page.locator("main")).to_contain_text("The gesture then moves nothing itself")

    go(page, "Tests")
    press(page, "Start the Motion Test")
    keys = {"open": "1", "close": "2", "flexion": "3"}
    steer_through_the_test(page, lambda test: keys[test["task"]["cue"]])
    (result,) = (tmp_path / "data/tests").iterdir()
    assert json.loads(result.read_text())["decoding"]["settings"]["ramp_ms"] == 150
    press(page, "Update the model from these gestures")
    press(page, "Use it")
    expect(heading(page)).to_have_text("It is in use")
    assert daemon.status()["previous_model"] == model.id
    press(page, "Resume")
    expect(page.get_by_role("button", name="Done")).to_be_visible()
    expect(page.get_by_role("button", name="Practise first")).to_be_hidden()
    press(page, "Stop")
    expect(page.get_by_role("button", name="Practise first")).to_be_visible()
    press(page, "Undo")
    wait_for(lambda: daemon.status()["model"] == model.id)
    assert daemon.status()["paused"]


def test_a_motion_test_names_the_gestures_that_were_missed(visit, console, daemon):
    daemon.start("sim", *UNHURRIED)
    assert daemon.ask("tune", "flexion", "--off").status == 0
    page = visit(console.link, DESKTOP)
    go(page, "Tests")
    press(page, "Start the Motion Test")
    steer_through_the_test(page, lambda test: {"open": "1"}.get(test["task"]["cue"]))
    expect(page.locator("main")).to_contain_text("Missed: close.")


def test_it_moved_by_itself_and_learns_from_those_seconds(visit, console, daemon, model, tmp_path):
    daemon.start_unhurried()
    page = visit(console.link, PHONE)
    button = page.get_by_role("button", name="It moved by itself")
    expect(button).to_be_in_viewport()
    gesture_then_a_false_motion(daemon)
    button.dblclick()
    expect(page.locator("main")).to_contain_text("and from no earlier motion")
    expect(page.locator("main .lead")).not_to_contain_text("open")
    expect(page.locator("main .primary")).to_have_text("Learn to ignore that")
    assert console.do("moved-by-itself").status == 200  # as from a second phone
    assert daemon.status()["paused"]
    assert_sound(page)

    press(page, "Learn to ignore that")
    expect(page.locator("main")).to_contain_text("It has learned to ignore")
    assert_sound(page)
    (taught,) = (tmp_path / "data/calibrations").glob("*/recording.bdf")
    assert 2 < read_recording(taught).seconds < 6
    assert daemon.status()["model"] == model.id
    press(page, "Use it")
    expect(heading(page)).to_have_text("It is in use")
    assert daemon.status()["previous_model"] == model.id
    press(page, "Undo")
    wait_for(lambda: daemon.status()["model"] == model.id)
    assert daemon.status()["paused"]


def test_a_gesture_that_was_meant_is_named_and_left_out(visit, console, daemon):
    daemon.start_unhurried()
    page = visit(console.link, PHONE)
    control.ask(daemon.control, "cue", "rest")
    daemon.until(lambda each: each.sample > 1500 and not each.motions)
    control.ask(daemon.control, "cue", "open")
    began = daemon.until(lambda each: "open" in each.motions)[-1]
    daemon.until(lambda each: each.sample > began.sample + 1500)
    press(page, "It moved by itself")
    press(page, "Learn to ignore that")
    expect(page.locator(".problem").first).to_contain_text("'open'")


def test_with_no_black_box_it_learns_from_moving_about(visit, console, daemon, model):
    daemon.start("sim", "--snapshot-s", 0, *UNHURRIED)
    page = visit(console.link, PHONE)
    press(page, "It moved by itself")
    expect(page.locator("main")).to_contain_text("The last seconds could not be kept")
    assert console.do("teach", source="kept").status == 409
    press(page, "Move about for 30 s")
    expect(page.locator(".cue")).to_contain_text("make none of your gestures")
    press(page, "Stop")
    expect(heading(page)).to_have_text("Nothing was learned")
    press(page, "Move about for 30 s")
    expect(page.locator(".cue")).to_have_attribute("data-phase", "move")
    since = daemon.status()["messages"]
    expect(heading(page)).to_have_text("Ready to use", timeout=1000 * (PATIENCE_S + 30))
    press(page, "Use it")
    expect(heading(page)).to_have_text("It is in use")
    status = daemon.status()
    assert status["previous_model"] == model.id
    told = daemon.until(lambda each: each.seq >= status["messages"])
    assert not any(each.motions for each in told if each.seq >= since)


def test_a_model_that_cannot_be_taught_is_stopped_all_the_same(visit, console, daemon, day1):
    daemon.model.write_bytes(trained(day1, classifier={"method": "qda"}).data)
    daemon.start_unhurried()
    page = visit(console.link, PHONE)
    press(page, "It moved by itself")
    expect(page.locator("main")).to_contain_text("cannot be taught more")
    assert daemon.status()["paused"]
    assert console.do("teach", source="moving about").status == 409
    press(page, "Not now")
    expect(page.get_by_role("button", name="It moved by itself")).to_be_visible()


# The page is told something new, whatever later frames say, and draws it at once.
TELL = """async changes => {
  const { state } = await import("/static/link.js");
  let about = { ...state.about, ...changes };
  Object.defineProperty(state, "about", {
    get: () => about,
    set: told => { about = told && { ...told, ...changes }; },
  });
  dispatchEvent(new Event("hashchange"));
}"""


@pytest.mark.parametrize("means", ["mouse", "finger", "space bar"])
@pytest.mark.parametrize(
    ("tab", "name", "outcome"),
    [("Tests", "Start the Motion Test", "1 of"), ("Files", "Save a snapshot", "is saved")],
)
def test_a_redraw_in_mid_press_swallows_nothing(visit, console, daemon, means, tab, name, outcome):
    daemon.start_unhurried()
    page = visit(console.link, PHONE if means == "finger" else DESKTOP)
    page.evaluate("import('/static/link.js').then(link => { window.link = link; })")
    wait_for(lambda: page.evaluate("link.state.about?.testable"))
    go(page, tab)
    button = page.get_by_role("button", name=name)
    button.click(trial=True)  # waits until it can be pressed
    box, pressed = button.bounding_box(), button.element_handle()
    spot = {"x": box["x"] + 20, "y": box["y"] + 20}
    touch = partial(page.context.new_cdp_session(page).send, "Input.dispatchTouchEvent")
    down, up = {
        "mouse": (lambda: (page.mouse.move(**spot), page.mouse.down()), page.mouse.up),
        "finger": (
            partial(touch, {"type": "touchStart", "touchPoints": [spot]}),
            partial(touch, {"type": "touchEnd", "touchPoints": []}),
        ),
        "space bar": (
            lambda: (button.focus(), page.keyboard.down(" ")),
            partial(page.keyboard.up, " "),
        ),
    }[means]
    down()
    page.evaluate(TELL, {"model": "another"})
    assert pressed.is_visible()
    up()
    expect(page.locator("#stage")).to_contain_text(outcome)
    wait_for(pressed.is_hidden)  # the redraw was only put off


def test_a_test_cannot_be_started_before_there_is_a_signal(visit, console, daemon, day2, tmp_path):
    daemon.start_unhurried("serial-text:port")
    page = visit(console.link, DESKTOP)
    go(page, "Tests")
    expect(page.get_by_role("button", name="Start the Motion Test")).to_be_disabled()
    expect(page.get_by_text("Waiting for the signal").first).to_be_visible()
    with emulated(rig_of("serial-text")._replace(rate=1000), day2.samples, loop=True) as (board, _):
        (tmp_path / "port").symlink_to(board.address)
        press(page, "Start the Motion Test")
        expect(page.locator(".cue")).to_be_visible()


def test_the_demo_can_be_steered(visit, start):
    demo = start("demo", "--console")
    page = visit(demo.stdout.readline().strip(), PHONE)
    page.get_by_role("button", name="pinch").hover()
    page.mouse.down()
    expect(page.locator(".motion")).to_contain_text("pinch")
    page.mouse.up()
    expect(page.locator("header")).to_contain_text("Simulated arm")
    demo.terminate()
    result = finish(demo)
    assert (result.status, "simulated" in result.err) == (0, True)
