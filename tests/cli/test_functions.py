"""The commands as Python functions."""

import json

import pytest

import trl_assess


def test_fit_matches_the_command_and_writes_nothing_unasked(cli, workdir):
    result = trl_assess.fit(overrides={"recruitment.sigma": 0.4})
    assert isinstance(result, trl_assess.Fit)
    assert not any(workdir.iterdir())
    assert result.to_dict() == cli("fit", "--json", "--set", "recruitment.sigma=0.4").json


def test_tac_saves_when_asked(workdir):
    advice = trl_assess.tac(rule=1, out="out")
    assert [year.year for year in advice.years] == [2011, 2012]
    assert advice.years[0].tac < advice.fit.quantities["tac_2011"].estimate
    assert json.loads((workdir / "out/tac.json").read_text()) == advice.to_dict()


def test_sensitivity_runs_only_what_is_asked():
    runs = trl_assess.sensitivity(only=["b", "e"]).runs
    assert {name: run.status for name, run in runs.items()} == {"b": "not_run", "e": "ok"}


def test_init_returns_what_it_wrote(workdir):
    assert workdir / "configs/trl-2010.toml" in trl_assess.init(workdir)
    assert trl_assess.init(workdir) == []


def test_bad_input_raises_with_every_fault():
    with pytest.raises(trl_assess.InputError) as caught:
        trl_assess.fit(overrides={"recruitment.sigma": -1, "advice.interval": 2})
    assert {fault.key for fault in caught.value.faults} == {"recruitment.sigma", "advice.interval"}
