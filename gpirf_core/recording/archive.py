"""Read and write segment archives: voltages as arrays in HDF5."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import astropy.units as u
import h5py
import numpy as np
from astropy.time import Time

from ..arrays import Array
from ..errors import InputError
from ..files import new_hdf5, open_hdf5
from .base import Recording, iso
from .headers import feed
from .segments import SegmentArray, check_voltage, describe_segments

ARCHIVE_VERSION = 1


def open_archive(path: Path) -> Recording:
    with open_hdf5(path) as file:
        _check_contents(path.name, file)
        voltage = file["voltage"]
        check_voltage(path.name, voltage)
        facts = {key: _plain(value) for key, value in file.attrs.items()}
        info = describe_segments(
            path.name,
            voltage.shape,
            file["start"],
            file["frequency"],
            facts["sample_rate"],
            facts["epoch"],
            facts.get("pulse_sample"),
        )
    recipe = str(facts["simulated"]) if facts.get("simulated") else None
    info = replace(
        info,
        format="segment archive",
        source=str(facts.get("source", "")),
        recipe=recipe,
        feed=feed(facts, "feed"),
    )
    return SegmentArray(_VoltageDataset(path), info)


def _check_contents(name: str, file: h5py.File) -> None:
    if _plain(file.attrs.get("format")) == "gpirf run":
        raise InputError(f"{name}: this is a run file, not a recording; try gpirf report")
    version = _plain(file.attrs.get("gpirf_archive_version", 1))
    if version != ARCHIVE_VERSION:
        raise InputError(f"{name}: archive version {version} needs a later gpirf")
    datasets = [key for key in ("voltage", "start", "frequency") if not _is_dataset(file, key)]
    attributes = [key for key in ("epoch", "sample_rate") if key not in file.attrs]
    lacking = [f"dataset '{key}'" for key in datasets] + [f"attribute '{k}'" for k in attributes]
    if lacking:
        raise InputError(f"{name}: not a segment archive; it lacks {', '.join(lacking)}")


def _is_dataset(file: h5py.File, key: str) -> bool:
    return isinstance(file.get(key), h5py.Dataset)


def _plain(value: Any) -> Any:
    """An attribute as Python would write it, whether saved as bytes or in an array of one."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


class _VoltageDataset:
    """Opens the file when first read, so that it can be sent to another process."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()

    def __reduce__(self) -> tuple[type, tuple[Path]]:
        return type(self), (self._path,)

    @cached_property
    def _dataset(self) -> h5py.Dataset:
        return open_hdf5(self._path)["voltage"]

    def __getitem__(self, index: Any) -> Array:
        try:
            return self._dataset[index]
        except OSError as error:
            raise InputError(f"{self._path.name}: the voltages are damaged ({error})") from error


def write_archive(
    path: str | Path,
    segments: Iterable[tuple[float, Array]],
    *,
    frequency: Any,
    sample_rate: Any,
    epoch: Time | str,
    pulse_sample: float | None = None,
    simulated: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write ``(start in seconds, voltage [band, polarisation, sample])`` pairs, one at a time.

    ``simulated`` is a text that labels the voltages as simulated wherever they are shown.
    """
    name, starts = Path(path).name, []
    with new_hdf5(Path(path), overwrite) as file:
        for start, voltage in segments:
            _append(name, file, np.asarray(voltage))
            starts.append(u.Quantity(start, u.s).value)
        if not starts:
            raise InputError(f"{name}: there are no segments to write")
        file["start"] = np.array(starts, float)
        file["frequency"] = u.Quantity(frequency, u.MHz, ndmin=1).value
        file.attrs["epoch"] = iso(epoch) if isinstance(epoch, Time) else epoch
        file.attrs["sample_rate"] = u.Quantity(sample_rate, u.Hz).value
        file.attrs["gpirf_archive_version"] = ARCHIVE_VERSION
        for key, value in (("pulse_sample", pulse_sample), ("simulated", simulated)):
            if value is not None:
                file.attrs[key] = value


def _append(name: str, file: h5py.File, voltage: Array) -> None:
    check_voltage(name, voltage[None])
    if "voltage" not in file:
        shape, chunk = voltage.shape, (1, 1, voltage.shape[1], min(voltage.shape[2], 2**16))
        file.create_dataset("voltage", (0, *shape), "c8", maxshape=(None, *shape), chunks=chunk)
    dataset = file["voltage"]
    if voltage.shape != dataset.shape[1:]:
        raise InputError(
            f"{name}: segment {len(dataset)} has shape {voltage.shape}, not {dataset.shape[1:]}"
        )
    dataset.resize(len(dataset) + 1, axis=0)
    dataset[-1] = voltage
