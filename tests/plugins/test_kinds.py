"""What each kind of plug-in may rely on. Released plug-ins are written like these: never edit the
code of one that works here, only add others."""

import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import myoctl
from myoctl.base.errors import InputError
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.drivers.base import EndOfStream, LinkError
from myoctl.drivers.registry import make_driver
from myoctl.dsp.features import FEATURES
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import amend, load_recipe
from myoctl.studies.provenance import plugins_of
from myoctl.training.fitting import check_methods, fit
from tests.helpers import assert_refused, cli, trained

MINE = {"names": ["lab.f", "log_mav"]}
SPREAD = "def f(x, rate): return [x.std(), np.abs(x).max() / rate]"


def test_a_feature_gets_each_channel_and_cannot_spoil_the_others(install, day2):
    install(
        "def f(x, rate):\n    a = np.abs(x).mean()\n    x[:] = 0\n    return a, rate", feature="f"
    )
    extract = trained(day2, features={"names": ["lab.f", "mav", "dasdv"]}).model.extractor()
    row = extract(np.random.default_rng(0).normal(size=(8, 250)))[0].reshape(8, 4)
    assert_allclose(row[:, 0], row[:, 2])
    assert (row[:, 1] == day2.rate).all()
    assert (row[:, 3] > 1).all()


def test_a_model_needs_the_formula_and_not_the_version(install, day2):
    install(SPREAD, feature="f")
    data = trained(day2, features=MINE).data
    install(SPREAD, version="2.0", feature="f")
    (need,) = FrozenModel(data, "m.onnx").metadata.plugins
    assert (need.feature, need.package, need.version) == ("lab.f", "lab_one", "1.0")
    for code, words in [
        (SPREAD.replace("x.std()", "x.std(ddof=1)"), "of lab_one 3.0 gives other values"),
        ("def f(x, rate): return x.std()", "gives other values"),
        ("import nothing_of_the_kind", "^Cannot use the feature 'lab.f' of lab_one 3.0"),
        (None, "m.onnx needs the feature 'lab.f' of the plug-in lab_one 1.0"),
    ]:
        install(code, version="3.0", feature="f")
        with pytest.raises(InputError, match=words):
            FrozenModel(data, "m.onnx")


@pytest.mark.parametrize("failure", ["np.nan", "1 / 0", "[1, 2]", "__import__('sys').exit()"])
@pytest.mark.slow
def test_where_a_feature_fails_nothing_moves_and_then_all_is_well(install, day1, failure, caplog):
    install(f"fail = False\ndef f(x, rate): return {failure} if fail else x.std()", feature="f")
    decoder = StreamDecoder(trained(day1, "armband", features=MINE).model)
    sys.modules["lab_one"].fail = True
    assert {(d.state, d.speed) for d in decoder.push(day1.samples[:6000])} == {("bad_signal", 0)}
    assert caplog.text.count("'lab.f' of lab_one 1.0 fails") == 1
    sys.modules["lab_one"].fail = False
    after = decoder.push(day1.samples[6000:])
    usual = list(decode(decoder, replace(day1, samples=day1.samples[6000:], gaps=())))
    assert sum(d.speed > 0 for d in after) > 0.9 * sum(d.speed > 0 for d in usual) > 0


@pytest.mark.parametrize("start", ["window", "evidence"])
def test_a_failed_feature_stops_a_classifier_that_scores_even_nan(install, day1, start):
    install("fail = False\ndef f(x, rate): return np.nan if fail else x.std()", feature="f")
    changes = {"features": MINE, "classifier": {"method": "knn"}, "policy": {"start": start}}
    decoder = StreamDecoder(trained(day1, "hudgins", **changes).model)
    sys.modules["lab_one"].fail = True
    assert {(d.state, d.speed) for d in decoder.push(day1.samples[:6000])} == {("bad_signal", 0)}
    sys.modules["lab_one"].fail = False
    assert any(d.speed > 0 for d in decoder.push(day1.samples[6000:12000]))


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("def f(:", "SyntaxError"),
        ("raise SystemExit('no licence')", "no licence"),
        ("f = 3", "not a function"),
        ("def f(x): return 1", "TypeError"),
        ("def f(x, rate): pass", "not finite"),
        ("def f(x, rate): return np.eye(2)", "shape (2, 2)"),
        ("def f(x, rate): return np.log(x[0] + 1e-9)", "no finite value in"),
    ],
)
def test_a_broken_feature_is_named(install, files, tmp_path, code, words):
    install(code, feature="f")
    (recipe := tmp_path / "r.toml").write_text('features.names = ["lab.f"]')
    result = cli("train", files / "day2.bdf", "--recipe", recipe, "--out", tmp_path / "m.onnx")
    assert_refused(result, "'lab.f'", words)


def test_a_broken_package_harms_only_its_users(install, files, tmp_path):
    kinds = ("feature", "projection", "classifier", "driver", "format")
    install("print('hello')\nraise SystemExit(3)", **dict.fromkeys(kinds, "x"))
    install(SPREAD, "lab_two", feature="f")
    install("", "lab_three")
    (tmp_path / "site/lab_three.dist-info/entry_points.txt").write_text("[myoctl.features]\n?")
    assert FEATURES["lab.f"].plugged
    np.savetxt(tmp_path / "a.csv", np.random.default_rng(0).normal(size=(300, 2)), delimiter=",")
    assert cli("inspect", tmp_path / "a.csv", "--rate", 1000, "--json").json()
    for command in (["devices"], ["recipes"], ["compare", "--help"]):
        assert cli(*command).status == 0
    result = cli("train", files / "day2.bdf", "--out", tmp_path / "m.onnx")
    assert result.status == 0
    assert "lab" not in result.err.replace("label", "")


def test_one_name_from_two_packages_is_refused(install):
    install(SPREAD, feature="f")
    install(SPREAD, "lab_two", feature="f")
    with pytest.raises(InputError, match=r"lab_\w+ and lab_\w+ each add"):
        FEATURES["lab.f"]


@pytest.mark.parametrize("name", ["lab_one:f", "lab_one.f", "lab_one"])
def test_a_recipe_cannot_name_code(install, day2, name):
    install(SPREAD, feature="f")
    for change in (
        {"features": {"names": [name]}},
        {"projection": {"method": name}},
        {"classifier": {"method": name}},
    ):
        with pytest.raises(InputError, match="there is no"):
            trained(day2, **change)
    assert "lab_one" not in sys.modules


def test_a_daemon_without_plugins_does_not_look_for_any(files):
    code = f"""
import sys
import time
from myoctl.base import plugins
plugins.installed = None
from myoctl.drivers.source import Source
from myoctl.model.file import read_model
import myoctl.daemon.service
Source("sim", model=read_model({str(files / "model.onnx")!r}))
assert "importlib.metadata" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_study_does_not_take_an_edited_feature_from_its_cache(install, files, tmp_path):
    (subject := tmp_path / "one").mkdir()
    (subject / "1.bdf").symlink_to(files / "day1.bdf")
    grid = ["--features=lab.f", "--projections=none", "--classifiers=lda", "--jobs=1"]
    for code, reused in [(SPREAD, False), (SPREAD, True), (SPREAD.replace("max", "min"), False)]:
        install(code, feature="f")
        result = cli("compare", subject, *grid, "--out", tmp_path / "out")
        assert (result.status, "from the cache" in result.err) == (0, reused)


def test_a_study_sees_an_edit_anywhere_in_a_plugins_package(install, tmp_path):
    hashes = set()
    (package := tmp_path / "site/lab_one").mkdir()
    (package / "__init__.py").write_text(
        "from functools import partial\nfrom lab_one.maths import g\nf = partial(g, 2)"
    )
    for power in "12":
        (package / "maths.py").write_text(f"def g(k, x, rate): return k * x.std() ** {power}")
        install("", feature="f")
        recipe = amend(load_recipe("default"), {"features": MINE}, "")
        hashes.add(plugins_of(recipe)[0]["sha256"])
    assert len(hashes) == 2


def test_inspect_names_a_models_plugins(install, day2, tmp_path):
    install(SPREAD, feature="f")
    (model := tmp_path / "m.onnx").write_bytes(trained(day2, features=MINE).data)
    assert "lab.f of lab_one 1.0" in cli("inspect", model).out


def test_an_unknown_name_with_a_dot_is_taken_for_a_plugins(install, tmp_path):
    install("raise SystemExit", feature="f", projection="f", driver="f")
    words = r"Did you mean 'lab\.f'\? If a plug-in adds it, install"
    for change in ({"features": {"names": ["lab.g"]}}, {"projection": {"method": "lab.g"}}):
        with pytest.raises(InputError, match=words):
            check_methods(amend(load_recipe("default"), change, ""))
    (profile := tmp_path / "amp.toml").write_text('driver = "lab.g"')
    for device in ("lab.g:1", str(profile)):
        with pytest.raises(InputError, match=words):
            make_driver(device)
    assert_refused(cli("devices", "lab"), "Did you mean 'lab.f'")


ESTIMATORS = """
from sklearn.decomposition import PCA, KernelPCA
from sklearn.linear_model import LogisticRegression
from sklearn.tree import DecisionTreeClassifier as Tree
class Axes(PCA): affine = True
class Logistic(LogisticRegression): affine = True
def Liar(): return KernelPCA(kernel="rbf")
Liar.affine = True
"""


@pytest.mark.parametrize("classes", [2, 4])
def test_affine_estimators_are_frozen_and_then_not_needed(install, day2, classes):
    install(ESTIMATORS, projection="Axes", classifier="Logistic")
    kept = sorted({span.label for span in day2.spans})[-classes:]
    day = replace(day2, spans=[span for span in day2.spans if span.label in kept])
    axes = {"method": "lab.Axes", "dimensions": 0}
    ours = trained(day, projection=axes, classifier={"method": "lab.Logistic"})
    theirs = ours.fitted.head.estimator.predict_proba(ours.fitted.project(ours.features))
    install(None)
    projected, scores = FrozenModel(ours.data, "m").run(ours.features)
    assert projected.shape[1] == classes - 1
    assert_allclose(np.exp(scores) / np.exp(scores).sum(axis=1, keepdims=True), theirs, atol=1e-9)


def test_an_affine_projection_aligns(install, day2):
    install(ESTIMATORS, projection="Axes")
    assert trained(day2, "armband", projection={"method": "lab.Axes"}).model.metadata.home


def test_other_estimators_are_for_studies(install, day2):
    install(ESTIMATORS, projection="KernelPCA", classifier="Tree")
    rows = trained(day2)
    for change in (
        {"projection": {"method": "lab.KernelPCA"}},
        {"classifier": {"method": "lab.Tree"}},
    ):
        with pytest.raises(InputError, match=r"for studies only.*affine = True"):
            trained(day2, **change)
        fitted = fit(rows.features, rows.classes, amend(load_recipe("default"), change, ""), None)
        assert np.mean(fitted.scores(rows.features).argmax(axis=1) == rows.classes) > 0.9
    install(ESTIMATORS, projection="Liar")
    with pytest.raises(InputError, match="says affine = True, but"):
        trained(day2, projection={"method": "lab.Liar"})


PICKY = """
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.svm import SVC
class Fisher(LinearDiscriminantAnalysis): affine = True
def Duels(): return SVC(decision_function_shape="ovo")
"""


def test_estimators_are_held_to_the_number_of_classes(install):
    install(PICKY, projection="Fisher", classifier="Duels")
    y = np.arange(80) % 4
    x = np.random.default_rng(0).normal(size=(80, 8)) + 5 * np.eye(8)[y]
    many = {"projection": {"method": "lab.Fisher", "dimensions": "all"}}
    assert fit(x, y, amend(load_recipe("default"), many, ""), None).project(x).shape == (80, 3)
    with pytest.raises(InputError, match="6 scores for 4 classes"):
        fit(x, y, amend(load_recipe("default"), {"classifier": {"method": "lab.Duels"}}, ""), None)


DEVICE = """
class Amp:
    usage, rate, channels, simulated = "WHAT", 500, ["a", "b"], True
    def __init__(self, address, level=1): self.address, self.level = address, level
    def open(self): pass
    def close(self): raise OSError
    def read(self, timeout):
        if error := {"off": OSError, "end": EOFError, "bug": KeyError}.get(self.address):
            raise error("unplugged")
        return [[self.level] * (3 if self.address == "wide" else 2)]
"""


def test_a_driver_takes_options_from_a_profile(install, tmp_path):
    install(DEVICE, driver="Amp")
    (profile := tmp_path / "amp.toml").write_text('driver = "lab.Amp"\noptions.level = 7')
    with make_driver(str(profile)) as driver:
        assert (driver.stream.rate, driver.stream.unit, driver.stream.simulated) == (500, "", True)
        assert driver.read(1).samples.tolist() == [[7, 7]]
    profile.write_text('driver = "lab.Amp"\noptions.levle = 7')
    with pytest.raises(InputError, match="levle"):
        make_driver(str(profile))


@pytest.mark.parametrize(
    ("address", "kind"),
    [("off", LinkError), ("end", EndOfStream), ("bug", InputError), ("wide", InputError)],
)
def test_a_drivers_errors_say_whether_to_try_again(install, address, kind):
    install(DEVICE, driver="Amp")
    with make_driver(f"lab.Amp:{address}") as driver, pytest.raises(kind) as raised:
        driver.read(1)
    assert raised.type is kind


def test_devices_lists_a_driver_unloaded_and_prints_a_profile_that_works(install, tmp_path):
    install(DEVICE, driver="Amp")
    assert "From the plug-in lab_one 1.0" in cli("devices").out.partition("lab.Amp")[2]
    assert "lab_one" not in sys.modules
    text = cli("devices", "lab.Amp").out
    assert "WHAT" in text
    (profile := tmp_path / "amp.toml").write_text(text.replace("# level = 1", "level = 4"))
    with make_driver(str(profile)) as driver:
        assert driver.read(1).samples.tolist() == [[4, 4]]


def test_a_driver_that_only_polls_does_not_spin(install, monkeypatch):
    install(DEVICE + "class Poll(Amp): read = lambda self, timeout: None", driver="Poll")
    naps = []
    standing = SimpleNamespace(monotonic=lambda: 0.0, sleep=naps.append)
    monkeypatch.setattr("myoctl.drivers.plugged.time", standing)
    with make_driver("lab.Poll") as driver:
        assert not any(len(driver.read(1).samples) for _ in range(10))
    assert len(naps) == 10 and min(naps) > 0.001


def test_a_driver_cannot_end_the_process(install):
    install(DEVICE + "class Quit(Amp):\n def open(self): raise SystemExit('no key')", driver="Quit")
    with pytest.raises(InputError, match=r"'lab.Quit' of lab_one 1.0.*no key"):
        make_driver("lab.Quit").open()


FORMAT = """
import myoctl
class Dump:
    def recognises(head, path): return head.startswith(b"# DUMP")
    def read(path, rate):
        return myoctl.Recording(samples=np.loadtxt(path), rate=rate or 800, channels=["a", "b"])
"""


def test_a_format_is_tried_before_plain_tables(install, tmp_path):
    install(FORMAT, format="Dump")
    (path := tmp_path / "a.dump").write_text("# DUMP\n1 2\n3 4\n")
    recording = myoctl.read_recording(path)
    assert (recording.format, recording.rate, recording.samples.sum()) == ("lab.Dump", 800, 10)
    assert myoctl.read_recording(path, rate=200).rate == 200
    path.write_text("# DUMP\n1 2\n3\n")
    assert_refused(cli("inspect", path), path, "'lab.Dump' of lab_one")


def test_a_format_that_states_no_rate_asks_for_one(install, tmp_path):
    reader = "read = lambda path, rate: myoctl.make_recording(np.loadtxt(path), rate)"
    install(f"{FORMAT}class Bare(Dump): {reader}", format="Bare")
    np.savetxt(path := tmp_path / "a.dump", np.arange(600).reshape(-1, 2) % 7, header="DUMP")
    assert_refused(cli("inspect", path), "Give --rate")
    assert cli("inspect", path, "--rate", 500, "--json").json()["rate"] == 500
