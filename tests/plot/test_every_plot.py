import subprocess
import sys

import pytest

import stressrelease as sr

PLOTS = ["path", "thinning_bounds", "fan", "qq", "moments"]


def result_for(name, model, t_end):
    if name == "moments":
        return sr.estimate(model, [0, t_end], 1, orders=1, rng=1)
    return sr.simulate(model, t_end, rng=1)


@pytest.mark.parametrize("t_end", [0, 1e-6, 10])
@pytest.mark.parametrize("name", PLOTS)
def test_it_draws_on_the_given_axes_and_labels_them(either, name, t_end):
    from matplotlib.figure import Figure

    ax = Figure().subplots()
    assert getattr(sr.plot, name)(result_for(name, either, t_end), ax=ax) is ax
    ax.figure.draw_without_rendering()
    assert ax.get_ylabel()
    assert ax.figure.axes[-1].get_xlabel()


@pytest.mark.parametrize("name", PLOTS)
def test_wrong_types_are_refused(model, name):
    with pytest.raises(TypeError, match="got StressRelease"):
        getattr(sr.plot, name)(model)
    with pytest.raises(TypeError, match="ax must be one Matplotlib Axes, got list"):
        getattr(sr.plot, name)(result_for(name, model, 1), ax=[])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("path", {"quantity": "count"}, "quantity must be one of"),
        ("path", {"t_range": (1, 3)}, "t_range must be two increasing times up to"),
        ("path", {"t_range": 1}, "t_range must be two"),
        ("thinning_bounds", {"step": 0}, "step must be positive"),
        ("fan", {"levels": [50]}, "levels must be between 0 and 1"),
        ("qq", {"level": 95}, "level must be between 0 and 1"),
        ("moments", {"level": 95}, "level must be between 0 and 1"),
        ("moments", {"order": 2}, r"order must be one of those estimated, \[1\]"),
        ("moments", {"order": 1, "quantity": "count"}, "order is for the reciprocal moments"),
    ],
)
def test_bad_values_are_refused_before_a_figure_opens(model, name, options, message):
    import matplotlib.pyplot as plt

    with pytest.raises(ValueError, match=message):
        getattr(sr.plot, name)(result_for(name, model, 2), **options)
    assert not plt.get_fignums()


def test_the_wrong_number_of_paths_or_times_is_refused(model):
    with pytest.raises(ValueError, match=r"got 3: pick one, as in paths\[0\]"):
        sr.plot.path(sr.simulate(model, 1, 3, rng=1))
    with pytest.raises(ValueError, match="at least one path"):
        sr.plot.fan(sr.simulate(model, 1, 0, rng=1))
    with pytest.raises(ValueError, match="at least one time"):
        sr.plot.fan(sr.sample(model, [], 3, rng=1))


def test_matplotlib_is_needed_only_to_draw():
    code = (
        "import sys; sys.modules['matplotlib'] = None; import stressrelease as sr; "
        "plot = sr.plot.path; print('imported'); "
        "plot(sr.simulate(sr.StressRelease(lambda0=1, beta=1, self_jump=1), 1))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "imported\n"
    assert "plotting needs matplotlib" in done.stderr
