"""ADCs as the kernel's drivers show them: triggers, rates, scales, and those that cannot stream."""

import errno
import os
import struct
from pathlib import Path

import numpy as np
import pytest

from myoctl import InputError
from myoctl.drivers import iio
from myoctl.drivers.base import Expected, LinkError
from myoctl.drivers.registry import make_driver
from myoctl.drivers.source import Source
from tests.drivers.rigs import emulated, first_rows, joined, noise, own_profile, read_blocks, rig_of
from tests.drivers.test_parsers import feed, losses

ADC = rig_of("bagnoli")
TIMER = {"../trigger3/name": "tick", "../trigger3/sampling_frequency": 100}


def scan_elements(*inputs):
    files = {"buffer/enable": 0, "buffer/length": 2, "trigger/current_trigger": ""}
    for index, name in enumerate(inputs):
        facts = {"en": 0, "index": index, "type": "le:s16/16>>0"}
        files |= {f"scan_elements/in_{name}_{key}": value for key, value in facts.items()}
    return files


ADS1115 = {
    "name": "ads1015",  # the driver's, for both chips
    "sampling_frequency_available": "8 16 32 64 128 250 475 860",
    **{f"in_voltage{k}_sampling_frequency": 128 for k in range(4)},
    **{f"in_voltage{k}_scale": 0.0625 for k in range(4)},
    **scan_elements(*(f"voltage{k}" for k in range(4))),
    **TIMER,
}


@pytest.fixture
def adc(tmp_path):
    """Makes an ADC of these files. Gives its folder, and a driver with these keys."""

    def make(files, rate=500, **keys):
        folder = tmp_path / "sys/bus/iio/devices/iio:device0"
        folder.mkdir(parents=True)
        for name, value in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(f"{value}\n")
        if "buffer/enable" in files:
            (tmp_path / "dev").mkdir()
            os.mkfifo(tmp_path / "dev/iio:device0")
        profile = own_profile(tmp_path, "iio", **keys)
        return folder, make_driver(f"{profile}:{folder}", Expected(rate))

    return make


@pytest.fixture
def refuse(monkeypatch):
    """Makes a write fail or vanish, as the kernel can and a plain file cannot."""

    def install(name, text, error):
        write = Path.write_text

        def checked(path, data):
            if (path.name, data) != (name, text):
                write(path, data)
            elif error:
                raise OSError(error, os.strerror(error))

        monkeypatch.setattr(Path, "write_text", checked)

    return install


def assert_final(driver, message):
    """The daemon tries again after a `LinkError`, and only then."""
    with pytest.raises(InputError, match=message) as refusal:
        driver.open()
    assert not isinstance(refusal.value, LinkError)


@pytest.mark.parametrize("step", [1, 2, 4, 20])
def test_even_long_steps_are_a_slow_trigger_and_one_long_step_is_a_loss(step):
    ticks = np.delete(np.arange(60), range(30, 35)) * step
    data = b"".join(struct.pack("<h6xq", 0, 1_800_000_000 * 10**9 + t * 500_000) for t in ticks)
    for sizes in ([len(data)], [1, 16, 50]):
        parser = iio.IioParser([iio.Element("le:s16/16"), iio.Element("le:s64/64")], 2000, 1)
        assert losses(feed(parser, data, sizes)) == [(30, 5, False)]


def test_a_slow_trigger_is_doubted_at_once_and_then_refused():
    with (
        emulated(ADC, noise(ADC, 1), loop=True, true_rate=100) as (_, device),
        Source(device, rate=1000) as source,
    ):
        source.open()
        read_blocks(source, 50)
        assert (source.doubtful, source.lost) == (True, 0)
        with pytest.raises(InputError, match=r"delivers (9|10)\d samples a second, where 1000"):
            read_blocks(source, 1e9)


@pytest.mark.parametrize("trigger", ["tick", "trigger0"])  # 0.1.0 gave the folder as its example
def test_a_timer_is_chosen_by_name_and_set_to_the_rate(tmp_path, trigger):
    sent, profile = noise(ADC, 1), own_profile(tmp_path, "iio", trigger=trigger, gain=1000)
    with emulated(ADC, sent, trigger=trigger) as (emulation, _):
        stream, rows = first_rows(f"{profile}:{emulation.address}", rate=1000)
    assert stream.rate == emulation.amplifier.rate == 1000
    np.testing.assert_allclose(rows, sent[:20], atol=ADC.count)


def test_a_timer_that_was_chosen_before_gives_the_rate(adc):
    files = scan_elements("voltage0") | TIMER | {"trigger/current_trigger": "tick"}
    _, driver = adc(files | {"sampling_frequency": 2000}, rate=None)
    with driver:
        assert driver.stream.rate == 100


def test_a_timer_is_found_from_the_adcs_true_folder(adc, tmp_path):
    link, _ = adc(scan_elements("voltage0") | TIMER)
    (bus := tmp_path / "sys/devices/platform/spi0.0").mkdir(parents=True)
    profile = own_profile(tmp_path, "iio", trigger="tick")
    with make_driver(f"{profile}:{link.rename(bus / link.name)}", Expected(500)):
        assert (link.parent / "trigger3/sampling_frequency").read_text() == "500"


def test_a_timer_that_has_no_rate_yet(adc):
    files = scan_elements("voltage0") | TIMER | {"../trigger3/sampling_frequency": 0}
    assert_final(adc(files, rate=None, trigger="tick")[1], "no rate yet.*--rate")


def test_a_timer_that_cannot_be_set(adc, refuse):
    _, driver = adc(scan_elements("voltage0") | TIMER, trigger="tick")
    refuse("sampling_frequency", "500", errno.EACCES)
    assert_final(driver, r"100 Hz.*500.*trigger3/sampling_frequency")


def test_an_unknown_trigger(adc):
    assert_final(adc(scan_elements("voltage0") | TIMER, trigger="tock")[1], "Did you mean 'tick'")


def test_the_choice_of_trigger_is_read_back(adc, refuse):
    _, driver = adc(scan_elements("voltage0") | TIMER, trigger="tick")
    refuse("current_trigger", "tick", None)
    assert_final(driver, "does not take the trigger 'tick'")


def test_an_adc_that_needs_a_trigger_and_has_none(adc, refuse):
    _, driver = adc(scan_elements("voltage0") | TIMER)
    refuse("enable", "1", errno.EINVAL)
    assert_final(driver, "has no trigger.*tick")


def test_an_input_with_a_rate_of_its_own_is_made_as_fast_as_the_trigger(adc):
    folder, driver = adc(ADS1115, inputs=["voltage2"], trigger="tick")
    with driver:
        assert driver.stream.rate == 500
    rates = [int((folder / f"in_voltage{k}_sampling_frequency").read_text()) for k in range(4)]
    assert rates == [128, 128, 860, 128]


def test_a_trigger_faster_than_the_adc_can_convert(adc):
    assert_final(adc(ADS1115, 1000, inputs=["voltage2"], trigger="tick")[1], "860 Hz.*1000 Hz")


def test_an_ads1115_streams_one_input(adc):
    assert_final(adc(ADS1115, trigger="tick")[1], r'one input at a time.*inputs = \["voltage0"\]')


def test_so_does_any_adc_that_refuses_a_second(adc, refuse):
    _, driver = adc(scan_elements("voltage0", "voltage1"))
    refuse("in_voltage1_en", "1", errno.EINVAL)
    assert_final(driver, "one input at a time")


def test_an_mcp3008_does_not_stream(adc):
    assert_final(adc({"name": "mcp3008", "in_voltage0_raw": 512})[1], "single readings only")


@pytest.mark.parametrize(
    ("scales", "values", "unit"),
    [
        ({"in_voltage-voltage_scale": 2}, [3000, 6000], "uV"),
        ({"in_voltage-voltage_scale": 2, "in_voltage1-voltage2_scale": 4}, [3000, 12_000], "uV"),
        ({"in_voltage-voltage_scale": 2, "in_voltage_offset": -1}, [2000, 6000], "uV"),
        ({}, [3, 3], ""),
    ],
)
def test_differential_inputs_have_a_scale_of_their_own(adc, tmp_path, scales, values, unit):
    inputs = ["voltage0", "voltage1-voltage2"]
    _, driver = adc(scan_elements(*inputs) | {"in_voltage_scale": 1} | scales, inputs=inputs)
    with driver, (tmp_path / "dev/iio:device0").open("wb", buffering=0) as node:
        node.write(struct.pack("<2h", 3, 3))
        assert (joined(read_blocks(driver, 1)).tolist(), driver.stream.unit) == ([values], unit)
