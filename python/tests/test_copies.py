"""Configs, results and errors survive being copied, and sent between processes."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import sunjitter

pytestmark = pytest.mark.filterwarnings("ignore::sunjitter.ModelWarning")

SMALL = {"pass.samples": 11, "aperture.diameter_mm": 20, "monte_carlo.points": 1, "monte_carlo.rays": 100}


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


COPIES = pytest.mark.parametrize("twin_of", [pickled, copy.copy, copy.deepcopy])


@COPIES
def test_every_shipped_config_is_the_same_afterwards(twin_of):
    for path in Path("configs").glob("*.toml"):
        config = sunjitter.Config(path)
        twin = twin_of(config)
        assert (twin.to_toml(), twin.name) == (config.to_toml(), path.stem)
        # Dask names a task by its arguments' pickles.
        assert pickle.dumps(twin) == pickle.dumps(config)


@COPIES
def test_a_config_keeps_its_arrays_and_its_name(twin_of):
    random = np.random.default_rng(1)
    holes = np.column_stack([np.arange(-9, 9, 2), random.normal(size=9), random.uniform(0.5, 1, 9)])
    track = np.column_stack([np.arange(5), random.normal(size=(5, 2))])
    config = sunjitter.Config("configs/baseline.toml", SMALL | {"name": "Unit 2"}, holes=holes, track=track)
    twin = twin_of(config)
    assert_array_equal(sunjitter.run(twin).signal_mm2, sunjitter.run(config).signal_mm2)
    assert twin.name == "Unit 2"
    twin.name = "Unit 3"
    assert config.name == "Unit 2" and "Unit 3" in repr(sunjitter.run(twin))


def test_a_pickled_config_finds_its_files_and_lines_from_another_folder(monkeypatch):
    changes = SMALL | {"sweep.grating.file": ["holes.csv"]}
    beside = sunjitter.Config("configs/hole_file.toml", changes)
    in_dict = sunjitter.Config(sunjitter.run(beside).config | {"grating.file": "configs/holes.csv"})
    Path("bad.toml").write_text("[grating]\npattern = 'hexagonal'\npitch_mm = -1\n")
    expected, stored = sunjitter.run(beside), pickle.dumps([beside, in_dict, sunjitter.Config("bad.toml")])
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    beside, in_dict, bad = pickle.loads(stored)
    for config in (beside, in_dict):
        assert_array_equal(sunjitter.run(config).signal_mm2, expected.signal_mm2)
    assert sunjitter.sweep(beside)["grating.file"].tolist() == ["holes.csv"]
    with pytest.raises(sunjitter.InputError, match="bad.toml:3"):
        sunjitter.run(bad)


@pytest.mark.parametrize("twin_of", [copy.copy, copy.deepcopy])
def test_a_copied_result_still_saves(twin_of):
    result = sunjitter.run("configs/baseline.toml", SMALL)
    twin = twin_of(result)
    assert "curve.csv" in twin.save("out", plots=False)
    assert np.shares_memory(twin.time_s, result.time_s) == (twin_of is copy.copy)


@COPIES
def test_an_error_keeps_its_kind_and_its_details(twin_of):
    for arguments in (["nowhere.toml"], ["configs/baseline.toml", {"grating.pitch_mm": -1}]):
        with pytest.raises(sunjitter.Error) as caught:
            sunjitter.run(*arguments)
        error, twin = caught.value, twin_of(caught.value)
        assert (type(twin), str(twin), vars(twin)) == (type(error), str(error), vars(error))


def test_a_design_and_an_error_come_back_from_a_new_process():
    config = sunjitter.Config(
        "configs/baseline.toml", SMALL | {"fit.starts": 2}, holes=[[0, 0, 1], [5, 1, 1]]
    )
    measured = sunjitter.run(config, {"grating.offset_x_mm": 0.05})
    fit = partial(sunjitter.fit, config, measured, vary={"grating.offset_x_mm": (-0.1, 0.1)}, threads=1)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = pool.submit(fit).result()
        assert isinstance(pool.submit(sunjitter.run, "nowhere.toml").exception(), sunjitter.FileError)
    curves = [sunjitter.run(result.best_config) for result in (there, fit())]
    assert_array_equal(curves[0].signal_mm2, curves[1].signal_mm2)
    assert there.best_config.name == "baseline"
    with pytest.raises(sunjitter.InputError, match="before it is pickled"):
        there.save("out")
