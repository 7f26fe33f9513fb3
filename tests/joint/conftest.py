import pytest

from gpirf_core import analyse

from . import pulsar


@pytest.fixture(scope="session")
def voltages():
    return pulsar.observe()


@pytest.fixture(scope="session")
def recording(voltages):
    return pulsar.recording_of(voltages)


@pytest.fixture(scope="session")
def joint_run(recording):
    return analyse(recording, pulsar.settings())
