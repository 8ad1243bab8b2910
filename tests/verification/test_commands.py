import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

import stressrelease as sr


@pytest.fixture
def deep(script):
    return script("deep")


@pytest.fixture
def short_case(script):
    """The paper's example at an early time, which the solver reaches quickly."""
    cases, checks = script("deep_cases"), script("deep_checks")
    return cases.Case("short", cases.PAPER, lambda: checks.against_theory(cases.PAPER, 2.0))


def test_the_samplers_pass_and_the_planted_biases_are_found(deep, short_case, capsys):
    assert deep.verify([short_case], deep.all_samplers(), scale=0.01, seed=0)
    assert capsys.readouterr().out.count("| yes |") == 3


def test_a_wrong_simulation_fails(deep, short_case, capsys):
    short_case.model = dataclasses.replace(short_case.model, beta=0.27)
    assert not deep.verify([short_case], deep.all_samplers()[:1], scale=0.01, seed=0)
    assert "short; E[1/intensity] at t = 2" in capsys.readouterr().out


@pytest.mark.parametrize("kind", ["event rate", "jump size", "shock rate"])
def test_a_planted_bias_is_measured_at_its_size(deep, short_case, kind):
    outcome = deep.examine(short_case, deep.all_samplers()[0], 0.05, 0, deep.Bias(kind, 0.02))
    estimate, stderr = outcome.biases[kind]
    assert abs(estimate - 0.02) < 5 * stderr < 0.015


def test_the_smallest_detectable_bias_has_the_stated_power(deep):
    critical = stats.norm.isf(1e-9 / 2) * 0.3
    assert stats.norm.sf(critical, deep.detectable(0.3, 1e-9), 0.3) == pytest.approx(0.99)


def test_p_values_are_uniform_when_nothing_is_wrong(script):
    checks, rng = script("deep_checks"), np.random.default_rng(0)
    states = [checks.State(None, rng.poisson(4, 5000)) for _ in range(1000)]
    for check in checks.against_poisson(4.0, 1.0):
        p_values = [check.p_value(check.tally(state)) for state in states]
        assert stats.kstest(p_values, "uniform").pvalue > 1e-6


def test_every_law_and_sampler_is_covered(deep, script):
    models = [case.model for case in script("deep_cases").all_cases()]
    single = [model for model in models if isinstance(model, sr.StressRelease)]
    public = [getattr(sr.jumps, name) for name in sr.jumps.__all__ if name in sr.__all__]
    for role in ("self_jump", "external_jump"):
        assert {type(getattr(model, role)) for model in single} >= set(public) - {sr.JumpLaw}
    samplers = deep.all_samplers()
    assert {(s.method, s.kernel) for s in samplers if not s.shared} == {
        (method, kernel)
        for method in ("composition", "thinning", "inversion")
        for kernel in deep.RUNNABLE
    }
    assert samplers[0].events * len(single) > 1e9


def test_the_coupled_regions_keep_their_martingales(deep, script):
    outcome = deep.examine(script("deep_cases").all_cases()[-1], deep.all_samplers()[0], 0.02, 0)
    assert len(outcome.p_values) == 6
    assert min(outcome.p_values) > 1e-6


def test_the_paper_is_reproduced(script, tmp_path):
    pytest.importorskip("matplotlib")
    script("reproduce_paper").main(["--output", str(tmp_path / "new"), "--scale", "0.002"])
    for number in (1, 2, 3):
        assert (tmp_path / "new" / f"figure-{number}.png").read_bytes().startswith(b"\x89PNG")
    table = (tmp_path / "new" / "table-1.md").read_text(encoding="utf-8")
    rows = [line.strip("| ").split(" | ") for line in table.splitlines()[-3:]]
    assert [row[0].partition(",")[0] for row in rows] == ["Composition", "Thinning", "Thinning"]
    assert all(0 < float(seconds) < math.inf for row in rows for seconds in row[1:])


@pytest.mark.parametrize("name", ["deep", "reproduce_paper"])
@pytest.mark.parametrize("mistake", [["--scale", "0"], ["--scale", "nan"], ["--seed", "-1"]])
def test_bad_options_are_refused(script, name, mistake, capsys):
    pytest.importorskip("matplotlib")
    with pytest.raises(SystemExit, match="2"):
        script(name).main(mistake)
    assert f"{mistake[0]} must be" in capsys.readouterr().err
