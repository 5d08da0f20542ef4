"""The child process of `field_pictures`: it reads a job from standard input, and writes pictures where it runs."""

import io
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure
from PIL import Image

from axifem.results.field_pictures import TEMPERATURE_COLOURS, Frame
from axifem.results.field_scenes import SPEED_COLOURS, Camera, Scene, Window

_SHAPES = (0.4, 1.8)  # height over width; a machine beyond these is stretched
_PANEL_AREA = 13.0  # square inches
_PIXELS = 200  # an inch, rendered: twice the figure's, which smooths the edges


class Studio:
    """Draws frames in one window and on one pair of colour scales, so that they can be compared."""

    def __init__(self, frames: Sequence[Frame], temperatures: Sequence[float] | None = None) -> None:
        bounds, gas_bounds, extremes, speeds = [], [], [], []
        for _, path in frames:  # one at a time, so that memory does not grow with the frames
            scene = Scene.read(path)
            bounds += [scene.points.min(axis=0), scene.points.max(axis=0)]
            gas_bounds += [scene.gas_points.min(axis=0), scene.gas_points.max(axis=0)]
            extremes += [scene.temperature.min(), scene.temperature.max()]
            speeds.append(scene.fast_speed())
        low, high = temperatures or (min(extremes), max(extremes))
        self._temperatures, self._speed = (low, max(high, low + 0.01)), max(*speeds, 1e-9)
        left, right, bottom, top = window = _window(np.array(bounds), np.array(gas_bounds))
        true_shape = (top - bottom) / (right - left)
        self._shape = float(np.clip(true_shape, *_SHAPES))
        self._stretch = float(self._shape / true_shape)
        self._inches = np.sqrt(_PANEL_AREA / self._shape) * np.array([1, self._shape])
        self._camera = Camera(window, (int(self._inches[0] * _PIXELS), int(self._inches[1] * _PIXELS)))

    def instants(self, frames: Sequence[Frame]) -> dict[str, Figure]:
        """A figure of the temperature and one of the velocity, each with a panel for each frame."""
        rows = 2 if self._shape < 0.9 and len(frames) == 4 else 1
        (heat, heat_axes), (flow, flow_axes) = (self._figure(rows, len(frames) // rows) for _ in range(2))
        for frame, *pair in zip(frames, heat_axes, flow_axes, strict=True):
            self._draw(frame, *pair)
        self._add_scales(heat_axes, flow_axes)
        return {"temperature.png": heat, "velocity.png": flow}

    def pair(self, frame: Frame) -> bytes:
        """A PNG of the temperature beside the velocity."""
        figure, (heat, flow) = self._figure(1, 2, bars=2)
        self._draw(frame, heat, flow)
        self._add_scales([heat], [flow])
        figure.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()

    def _figure(self, rows: int, columns: int, bars: int = 1) -> tuple[Figure, list[Any]]:
        width, height = self._inches
        size = (columns * (width + 0.15) + 0.6 + 1.1 * bars, rows * (height + 0.35) + 0.5)
        figure = Figure(figsize=size, dpi=100, layout="compressed")
        grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
        stretched = f", stretched {max(self._stretch, 1 / self._stretch):.2g} times"
        for axes in grid[-1]:
            axes.set_xlabel("r [mm]" + stretched * (self._stretch < 0.95))
        for axes in grid[:, 0]:
            axes.set_ylabel("z [mm]" + stretched * (self._stretch > 1.05))
        return figure, list(grid.flat)

    def _draw(self, frame: Frame, heat: Any, flow: Any) -> None:
        scene, extent = Scene.read(frame[1]), 1e3 * np.array(self._camera.window)
        for axes, picture in zip(
            (heat, flow), self._camera.pictures(scene, self._temperatures, self._speed), strict=True
        ):
            axes.imshow(
                Image.fromarray(picture).reduce(2), extent=extent, aspect=self._stretch, interpolation="bilinear"
            )
            outlines = LineCollection(list(1e3 * scene.points[scene.outlines]), colors="black", linewidths=0.5)
            axes.add_collection(outlines, autolim=False)
            axes.set_title(f"t = {frame[0]:#.4g} s", fontsize="medium", y=1)
        places, directions = self._camera.arrows(scene)
        if len(places):
            sizes = {"units": "inches", "scale": 8, "width": 0.009, "headwidth": 4.5}
            flow.quiver(*1e3 * places.T, *directions.T, color="white", pivot="middle", **sizes)
        flow.axis(extent)

    def _add_scales(self, heat: list[Any], flow: list[Any]) -> None:
        colours = ScalarMappable(Normalize(*self._temperatures), TEMPERATURE_COLOURS)
        bar = heat[0].figure.colorbar(colours, ax=heat, label="temperature [K]")
        bar.formatter.set_useOffset(False)
        colours = ScalarMappable(PowerNorm(0.5, 0, self._speed), SPEED_COLOURS)
        ticks = [float(f"{self._speed * share:.1g}") for share in (0, 0.04, 0.15, 0.35, 0.6, 0.9)]
        flow[0].figure.colorbar(colours, ax=flow, label="gas speed [m/s]", extend="max", ticks=ticks, format="%g")


def _window(bounds: np.ndarray, gas_bounds: np.ndarray) -> Window:
    """All of the gas, and as much metal above and below it as there is beside it: the liner runs on much further."""
    (left, bottom), (right, top) = bounds.min(axis=0), bounds.max(axis=0)
    gas_low, gas_high = gas_bounds.min(axis=0), gas_bounds.max(axis=0)
    margin = max(1.2 * (gas_low[0] - left), 0.1 * (gas_high[1] - gas_low[1]))
    bottom, top = max(bottom, gas_low[1] - margin), min(top, gas_high[1] + margin)
    across, up = 0.015 * (right - left), 0.015 * (top - bottom)
    return left - across, right + across, bottom - up, top + up


def _animate(frames: Sequence[Frame]) -> None:
    studio = Studio(frames)
    pictures = (Image.open(io.BytesIO(studio.pair(frame))).convert("RGB").quantize() for frame in frames)
    next(pictures).save(
        "cycle.gif", save_all=True, append_images=pictures, duration=max(4000 // len(frames), 40), loop=0
    )


def main(job: dict[str, Any]) -> None:
    if stills := job.get("stills"):
        for name, figure in Studio(stills).instants(stills).items():
            figure.savefig(name)
    if job.get("animation"):
        _animate(job["animation"])
    if frames := job.get("frames"):
        studio = Studio(frames, job["temperatures"])
        for number, frame in enumerate(frames):
            Path(f"{number:06d}.png").write_bytes(studio.pair(frame))


if __name__ == "__main__":
    main(json.load(sys.stdin))
