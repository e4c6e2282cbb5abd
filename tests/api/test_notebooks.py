import subprocess
import sys
from xml.etree import ElementTree

import joblib
import numpy as np
import pytest

import myoctl
from myoctl.training.rest import relabel


def cells(shown):
    page = ElementTree.fromstring(f"<div>{shown._repr_html_()}</div>")
    assert {each.tag for each in page.iter()} <= {"div", "table", "caption", "tr", "th", "td"}
    return [[cell.text for cell in row] for row in page.iter("tr")]


def test_tables_and_reprs_keep_text_as_text(day2, labels):
    odd = "<b>&\x1b"
    renamed = np.where(labels == "close", odd, labels)
    recording = myoctl.make_recording(day2.samples, 1000, renamed, name="<i>")
    model = myoctl.train(recording, "hudgins")
    score = myoctl.evaluate(model, recording)
    assert ["<b>&\\x1b", "1", "1.0"] in cells(recording)
    assert ["recipe", "hudgins"] in cells(model)
    assert ["<b>&\\x1b", f"{score.recall[odd]:.1%}"] in cells(score)
    assert "8 channels at 1000 Hz" in repr(recording)
    assert f"{model.id}: recipe 'hudgins'" in repr(model)
    assert f"mean_recall={score.mean_recall:.3f}" in repr(score)
    assert all(repr(each).isprintable() for each in (recording, model, score))


def test_a_simulated_score_says_so(loaded, day2):
    score = myoctl.evaluate(loaded, ignore=day2)
    assert "simulated" in repr(score)
    assert "not accuracy" in score._repr_html_()


@pytest.mark.slow
def test_models_recordings_and_scores_travel_to_workers(loaded, day2):
    jobs = [(myoctl.evaluate, loaded, day2), (myoctl.update, loaded, day2)]
    # So small a limit makes the samples a read-only map, as those of a long recording are.
    score, updated = joblib.Parallel(2, max_nbytes=1000)(
        joblib.delayed(function)(*arguments) for function, *arguments in jobs
    )
    exchanged = relabel(day2, {"close": "open", "open": "close"})
    with pytest.raises(myoctl.InputError, match="look exchanged"):
        joblib.Parallel(2, max_nbytes=1000)([joblib.delayed(myoctl.update)(loaded, exchanged)])
    joblib.externals.loky.get_reusable_executor().shutdown()
    assert score.to_dict() == myoctl.evaluate(loaded, day2).to_dict()
    assert updated.id == myoctl.update(loaded, day2).id


def test_only_what_is_used_is_imported(files):
    program = f"""
import sys
loaded = lambda: {{name.partition(".")[0] for name in sys.modules}}
import myoctl
assert [name for name in sys.modules if name.startswith("myoctl")] == ["myoctl"]
assert not loaded() & {{"numpy", "zmq", "msgspec"}}
model = myoctl.load_model({str(files / "model.onnx")!r})
myoctl.evaluate(model, myoctl.make_recording([[0.0] * 8] * 500, 1000, ["rest"] * 500))
assert not loaded() & {{"scipy", "sklearn", "onnx", "pandas", "mne"}}
"""
    subprocess.run([sys.executable, "-c", program], check=True)
