"""`lie-adaptive reproduce`, as a user runs it."""

import json
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

from lie_adaptive_control.cli.main import main
from lie_adaptive_control.errors import LieAdaptiveError
from lie_adaptive_control.experiments import parallel, study

pytest.importorskip("matplotlib")
pytest.importorskip("rich")

COMMAND = [sys.executable, "-m", "lie_adaptive_control.cli", "reproduce"]
ENVIRONMENT = {
    **os.environ,
    "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[1]), *sys.path]),
}


def without_times(value):
    if not isinstance(value, dict):
        return value
    return {key: without_times(each) for key, each in value.items() if key != "seconds"}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The folder of a short run on two processes, and what it printed."""
    folder = tmp_path_factory.mktemp("reproduce")
    arguments = [*COMMAND, "--json", "--runs", "2", "--jobs", "2", "--seed", "3"]
    done = subprocess.run(arguments, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder, done


def test_json_holds_the_table_and_names_the_files(finished):
    folder, done = finished
    result = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (result["version"], result["seed"]) == (1, 3)
    for key in ("e_p", "e_R", "e_w", "e_v"):
        momentum, paper, ofu, ts = (
            result["tracking"][name][key] for name in ("momentum", "paper", "ofu", "ts")
        )
        assert 0.0 < momentum < paper < 1e-3 < min(ofu, ts)
    assert result["robustness"]["delay"]["paper"]["e_m"]["median"][-1] is None
    assert result["robustness"]["delay"]["paper"]["no_estimate"][-1] == 1
    assert sorted(folder / name for name in result["files"]) == sorted(folder.glob("*/*"))
    pictures = list(folder.glob("reproduction/*.png"))
    assert len(pictures) == 4
    assert all(each.read_bytes().startswith(b"\x89PNG") for each in pictures)
    assert done.stderr.count("Reproducing the paper") == 3


@pytest.mark.filterwarnings("ignore:::matplotlib", "ignore:::pyparsing")
@pytest.mark.slow
def test_one_job_prints_a_table_of_the_same_results(finished, tmp_path, capsys):
    folder = tmp_path / "new" / "folder"
    arguments = ["--runs", "2", "--jobs", "1", "--seed", "3", "--output", str(folder)]
    assert main(["reproduce", *arguments]) == 0
    ours, theirs = (
        json.loads((each / "results.json").read_text())
        for each in (folder, finished[0] / "reproduction")
    )
    assert without_times(ours) == without_times(theirs)
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["as", "printed", "0.759", "0.063", "0.042", "0.637"] in lines
    shown = next(line for line in lines if line[:1] == ["momentum"])
    assert float(shown[1]) == pytest.approx(ours["tracking"]["momentum"]["e_p"], rel=0.06)


def test_the_seed_reaches_every_run(monkeypatch):
    def first_draws(seed):
        def stop(tasks, jobs, progress):
            raise LookupError({task.args[-1].random() for task in tasks})

        monkeypatch.setattr(parallel, "run_all", stop)
        with pytest.raises(LookupError) as caught:
            study.run(seed, 50, 1, print)
        return caught.value.args[0]

    assert len(first_draws(0)) == 50 + 20 + 10 + 1
    assert first_draws(0).isdisjoint(first_draws(1))


@pytest.mark.parametrize("option", ["--runs=0", "--jobs=0", "--seed=-1", "--runs=many"])
def test_a_bad_number_is_refused(option, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["reproduce", option])
    assert f"{option.partition('=')[0]}: must be a whole number" in capsys.readouterr().err


@pytest.mark.parametrize("inside", ["", "folder"])
def test_a_bad_folder_is_refused_before_the_study(inside, tmp_path, capsys):
    file = tmp_path / "file"
    file.write_text("mine")
    assert main(["reproduce", "--json", "--output", str(file / inside)]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), file.read_text()) == ("", 1, "mine")
    assert "cannot write into the folder" in err


@pytest.mark.parametrize("pause", [0.2, 2.5])
@pytest.mark.slow
def test_ctrl_c_ends_it_cleanly(pause, tmp_path):
    process = subprocess.Popen(
        [*COMMAND, "--jobs", "2"],
        cwd=tmp_path,
        env=ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    while not (tmp_path / "reproduction").exists() and process.poll() is None:
        time.sleep(0.02)
    time.sleep(pause)
    os.killpg(process.pid, signal.SIGINT)
    # The workers hold the pipes too, so this returns only once they are gone.
    out, err = process.communicate(timeout=60)
    errors = [line for line in err.splitlines() if not line.startswith("Reproducing")]
    assert (process.returncode, out, errors) == (130, "", ["lie-adaptive: interrupted"])
    assert not list(tmp_path.glob("*/*"))


def test_a_worker_that_dies_is_a_plain_error():
    with pytest.raises(LieAdaptiveError, match="worker process died"):
        parallel.run_all([partial(os._exit, 1)], 2, print)
