"""From a clip to the paper's flow, P, a, s, w and tensor, with a picture of each.

Usage: python examples/from_flow_to_mask.py [VIDEO [FIGURE]]
Editors that know `# %%` open it as a notebook.
"""

# %% Twelve frames, and the flow from each to the next.
import itertools
import sys

import cv2
import matplotlib.pyplot as plt
import numpy as np

import motionseg

given = [word for word in sys.argv[1:] if not word.startswith("-") and not word.endswith(".json")]
video, figure_file = given + ["videos/sample.mp4", "from_flow_to_mask.png"][len(given) :]
results = list(itertools.islice(motionseg.segment_video(video, trace=True), 12))
greys = [cv2.cvtColor(result.picture, cv2.COLOR_RGB2GRAY) for result in results]
flows = np.array(
    [
        cv2.calcOpticalFlowFarneback(first, second, None, 0.5, 4, 15, 3, 5, 1.1, 0)
        for first, second in itertools.pairwise(greys)
    ]
)
t = len(flows) // 2
flow, shape = flows[t], greys[t].shape

figure, grid = plt.subplots(3, 4, figsize=(14, 7.5), layout="constrained")
panels = iter(grid.flat)


def show(title: str, picture: np.ndarray, **settings: object) -> None:
    axes = next(panels)
    axes.imshow(picture, **settings)
    axes.set(title=title, xticks=(), yticks=())


reach = np.percentile(np.abs(flow[..., 0]), 99)
across = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}  # red moves right, and blue left
show("The frame", results[t].picture)
show("Its flow, across", flow[..., 0], **across)

# %% A homography is linear in its eight parameters: P a = b. Least squares fits the objects too.
p, b = motionseg.homography_system(flow)
plain = np.linalg.lstsq(p, b)[0]
columns = p[:: len(p) // 400] / np.abs(p).max(axis=0)
show("P, with its columns scaled", columns, cmap="RdBu_r", aspect="auto", interpolation="nearest")
print("a by least squares:", plain.round(4))

# %% The masked decomposition, Eq. 18: b = (1 - w) P a + w s.
parts = motionseg.decompose_flow(flow, method="paper", trace=True)
a = (parts.homography / parts.homography[2, 2]).ravel()[[2, 0, 1, 5, 3, 4, 6, 7]]
print("a by the masked model:", a.round(4))
print(f"The weights took {parts.flow_unit:.2f} pixels for a flow of 1.")
pixels = np.dstack(np.meshgrid(np.arange(shape[1]), np.arange(shape[0]))).astype(float)
camera = cv2.perspectiveTransform(pixels, parts.homography) - pixels
show("The camera's flow, from a", camera[..., 0], **across)
show("The objects' own motion, from s", parts.object_flow[..., 0], **across)
show("The mask w", parts.soft_mask, cmap="gray")

# %% All the frames as one tensor. A cut through it along one row shows the objects' ways.
tensor = motionseg.decompose_flow(flows, method="paper").soft_mask
row = int(tensor.sum(axis=(0, 2)).argmax())
show(f"The tensor's row {row}; time runs down", tensor[:, row], cmap="gray", aspect="auto")
show("The full model, with its learned cost", motionseg.draw(results[t]))

# %% A trace has the ADMM's iterations in each mask step, and has this form in every mode.
for title, trace in (("Eq. 18", parts.trace), ("The full model", results[t].trace)):
    objective, residuals = next(panels), next(panels)
    objective.set(title=f"{title}: objective", xlabel="iteration")
    residuals.set(title="Its residuals", xlabel="iteration", yscale="log")
    done = 0
    for step in trace:
        iterations = done + 1 + np.arange(len(step.objective))
        objective.plot(iterations, step.objective, "C0.-", markersize=3)
        residuals.plot(iterations, step.primal_residual, "C1", iterations, step.dual_residual, "C2")
        done = iterations[-1]
    residuals.legend(["primal", "dual"])
figure.savefig(figure_file, dpi=80)
