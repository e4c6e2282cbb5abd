from myoctl.daemon.store import Store


def test_naming_another_model_file_keeps_the_model_that_was_in_use(tmp_path, model, ring_model):
    Store(tmp_path, "one.onnx").activate(model, from_file=False)
    store = Store(tmp_path, "another.onnx")
    store.activate(ring_model, from_file=False)
    assert store.previous_model().id == model.id
