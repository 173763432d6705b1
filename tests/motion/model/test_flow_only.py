import numpy as np
import pytest
from scipy import ndimage

from motionseg import InputError, MotionOptions, OptionError, decompose_flow
from tests.support.footage import flow_of, iou

SHAPE = 72, 120
CAMERA = np.array([[1.02, 0.01, -3.0], [-0.015, 1.01, 2.0], [4e-5, -6e-5, 1]])
MODELS = [{}, {"method": "paper"}, {"method": "paper", "object_model": "single"}]


def scene(rows, columns, motion=(7.0, -5.0), noise=0.05):
    truth = np.zeros(SHAPE, bool)
    truth[rows, columns] = True
    flow = flow_of(CAMERA, SHAPE) + np.random.default_rng(0).normal(0, noise, (*SHAPE, 2))
    flow[truth] += motion
    return flow, truth


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("corner", [(0, 0), (14, 30), (28, 60)])
def test_the_camera_is_recovered_with_30_percent_of_the_frame_moving(model, corner):
    flow, truth = scene(slice(corner[0], corner[0] + 44), slice(corner[1], corner[1] + 60))
    assert truth.mean() > 0.3
    parts = decompose_flow(flow, MotionOptions(**model))
    assert np.abs(flow_of(parts.homography, SHAPE) - flow_of(CAMERA, SHAPE)).max() < 0.1
    assert iou(parts.mask, truth) > 0.99
    assert parts.converged


def test_least_squares_is_dragged_along_by_the_same_object():
    flow, _ = scene(slice(14, 58), slice(30, 90))
    parts = decompose_flow(flow, MotionOptions(method="least-squares"))
    assert np.abs(flow_of(parts.homography, SHAPE) - flow_of(CAMERA, SHAPE)).max() > 1


@pytest.mark.parametrize(
    ("model", "expected"), list(zip(MODELS, [(7, -5), (6, -4), (7, -5)], strict=True))
)
def test_the_object_flow_is_the_truth_and_zero_elsewhere(model, expected):
    """The paper's l1 price shrinks each channel by lambda1 = 1."""
    flow, truth = scene(slice(20, 50), slice(30, 70))
    own = decompose_flow(flow, MotionOptions(**model, flow_unit=1 if model else None)).object_flow
    np.testing.assert_allclose(np.median(own[truth], axis=0), expected, atol=0.15)
    assert not own[~truth].any()


@pytest.mark.parametrize("model", [*MODELS, {"method": "least-squares"}])
@pytest.mark.parametrize("noise", [0, 0.3])
def test_camera_motion_alone_gives_an_empty_mask(model, noise):
    flow, _ = scene(slice(0), slice(0), noise=noise)
    assert not decompose_flow(flow, MotionOptions(**model)).mask.any()


@pytest.mark.parametrize("model", MODELS)
def test_an_object_is_found_alike_near_the_origin_and_far_from_it(model):
    """Turning the field half round moves the origin to the opposite corner."""
    flow, _ = scene(slice(4, 24), slice(4, 34), motion=(3, 1))
    near, far = (decompose_flow(f, MotionOptions(**model)) for f in (flow, -flow[::-1, ::-1]))
    assert near.mask.sum() > 500
    assert iou(near.mask, far.mask[::-1, ::-1]) > 0.995


@pytest.mark.parametrize(("method", "noise"), [("masked", 1.2), ("paper", 0.8)])
def test_the_tensor_beats_single_frames_on_noisy_flow(method, noise):
    """Each method gets the noise at which single frames begin to fail; below it both are right."""
    rng, options = np.random.default_rng(3), MotionOptions(method=method)
    if method == "paper":  # with the published weights, which this noise was chosen for
        options = MotionOptions(method=method, flow_unit=1)
    truth = np.zeros((10, *SHAPE), bool)
    for t in range(10):
        truth[t, 20:50, 10 + 4 * t : 44 + 4 * t] = True
    errors = ndimage.gaussian_filter(rng.normal(size=(10, *SHAPE, 2)), (0, 2, 2, 0))
    flow = truth[..., None] * (4, 0) + noise * errors / errors.std()
    alone = np.stack([decompose_flow(field, options).mask for field in flow])
    together = decompose_flow(flow, options).mask
    assert 0.9 < iou(alone, truth) < 0.95
    assert 1 - iou(together, truth) < 0.7 * (1 - iou(alone, truth))


@pytest.mark.parametrize("speed", [0.1, 1, 10])
def test_the_papers_weights_follow_the_flows_scale(speed):
    flow, truth = scene(slice(20, 50), slice(30, 70), (7 * speed, -5 * speed), 0.3 * speed)
    parts = decompose_flow(flow, method="paper")
    assert iou(parts.mask, truth) > 0.98
    assert parts.flow_unit == pytest.approx(1.35 * speed, rel=0.05)
    assert decompose_flow(flow, method="paper", flow_unit=1).mask.any() == (speed > 0.1)


@pytest.mark.parametrize("weight", ["lambda1", "lambda2", "lambda3"])
def test_each_weight_is_an_option(weight):
    flow, _ = scene(slice(20, 26), slice(30, 36))
    marked = [
        decompose_flow(flow, method="paper", flow_unit=1, **{weight: w}).mask.any() for w in (1, 99)
    ]
    assert marked == [True, False]
    with pytest.raises(OptionError, match="needs the method 'paper'"):
        MotionOptions(**{weight: 1})


def test_the_objective_is_equation_18():
    flow, _ = scene(slice(20, 50), slice(30, 70))
    parts = decompose_flow(flow, method="paper", flow_unit=2, lambda3=0.7, trace=True)
    w, d = parts.soft_mask, parts.object_flow / 2
    misfit = (flow - flow_of(parts.homography, SHAPE)) / 2 - w[..., None] * d
    outline = np.abs(np.diff(w, axis=0)).sum() + np.abs(np.diff(w, axis=1)).sum()
    value = np.sum(misfit**2) / 2 + np.abs(d).sum() + 0.8 * w.sum() + 0.7 * outline
    assert parts.objective[-1] == pytest.approx(value, rel=1e-3)
    assert [step.objective[-1] for step in parts.trace] == pytest.approx(parts.objective)


@pytest.mark.parametrize("model", MODELS)
def test_nan_is_a_gap(model):
    flow, truth = scene(slice(20, 50), slice(30, 70))
    flow[:, 80:] = flow[60, 5, 0] = np.nan
    parts = decompose_flow(flow, **model)
    assert iou(parts.mask, truth) > 0.99
    assert np.abs(flow_of(parts.homography, SHAPE) - flow_of(CAMERA, SHAPE)).max() < 0.1
    with pytest.raises(InputError, match="nothing but NaN"):
        decompose_flow(flow * np.nan)
