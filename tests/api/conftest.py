import numpy as np
import pytest

import myoctl


@pytest.fixture(scope="session")
def loaded(files):
    return myoctl.load_model(files / "model.onnx")


@pytest.fixture(scope="session")
def labels(day2):
    """Those of day 2, one a sample."""
    column = np.full(len(day2.samples), "", dtype="U16")
    for span in day2.spans:
        column[span.start : span.stop] = span.label
    column.flags.writeable = False
    return column
