"""The names that installed plug-ins rely on."""

from pathlib import Path

from myoctl.actuators.registry import TARGETS
from myoctl.base.toml import shipped
from myoctl.drivers import registry
from myoctl.dsp.features import FEATURES
from myoctl.recordings.formats import plugged
from myoctl.training.classifiers import CLASSIFIERS
from myoctl.training.fitting import PROJECTIONS

TABLES = [FEATURES, PROJECTIONS, CLASSIFIERS, registry.ADDED, plugged.ADDED, TARGETS]
ROOT = Path(__file__).parents[2]


def test_groups_are_pinned_and_described():
    pinned = (ROOT / "tests/compatibility/surface.txt").read_text().splitlines()
    for table in TABLES:
        assert f"plugin-group myoctl.{table.kind}s" in pinned
        assert f"`myoctl.{table.kind}s`" in (ROOT / "docs/plugins.md").read_text()


def test_no_built_in_name_can_hide_a_plugins():
    names = [name for table in TABLES for name in table.built_in]
    assert not [n for n in [*names, *registry.DRIVERS, *shipped(registry.PACKAGE)] if "." in n]
