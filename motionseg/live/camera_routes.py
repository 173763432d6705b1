"""What the preview answers about one camera. It reads the run, and draws only on demand."""

import asyncio
import dataclasses
import json
import time
from typing import Any

import cv2
import numpy as np
from aiohttp import web

from motionseg.errors import OptionError
from motionseg.live.live_run import LiveRun
from motionseg.live.stream import LiveFrame
from motionseg.media.jpeg import encode_jpeg, fitted
from motionseg.options.motion import polygon
from motionseg.render.diagnostic import Diagnostic
from motionseg.render.drawing import draw_counts, highlight, mask_picture

_PATIENCE, _GLANCE = 1.0, 0.005  # seconds that a request waits for a new frame, and between looks
_VIEWS = ("overlay", "mask", "diagnostic", "small")
_LEFT_OUT = (89, 193, 255, 90)  # BGRA


class CameraRoutes:
    """Only the server's thread calls it."""

    def __init__(self, run: LiveRun) -> None:
        self.run = run
        self._drawn: LiveFrame | None = None
        self._jpegs: dict[str, bytes] = {}  # of that frame, by view
        self._diagnostic: Diagnostic | None = None  # it keeps the colour scales steady

    def summary(self) -> dict[str, Any]:
        run, frame = self.run, self.run.latest
        facts = {"name": run.options.name, "problem": run.problem(), "has_picture": bool(frame)}
        return facts | {"objects": len(frame.result.objects) if frame else 0}

    def state(self) -> dict[str, Any]:
        run, options, tuning = self.run, self.run.stream.options, self.run.tuning
        status, totals = dataclasses.asdict(run.stream.status), run.pipeline.totals
        state = {
            "source": run.stream.name,
            "status": status.pop("text"),
            "outcome": run.outcome,
            "size": run.latest and run.latest.size,
            "has_clips": "events" in run.options.record,
            "counts": {one.name: totals.of(one) for one in totals.boundaries},
            "sensitivity": options.sensitivity,
            "include": options.include,
            "ignore": options.ignore,
            "has_region_images": bool(options.include_mask or options.ignore_mask),
            "recipe": tuning.recipe(totals.boundaries),
            "tuning": {"path": str(tuning.path), "is_saved": tuning.is_saved},
            "save_failure": tuning.failure,
        }
        return self.summary() | status | state

    async def picture(self, request: web.Request) -> web.Response:
        """The newest frame, once it is another than `after`."""
        view, deadline = request.query.get("view", "overlay"), time.monotonic() + _PATIENCE
        if view not in _VIEWS:
            raise web.HTTPBadRequest(text=f"The view is one of {', '.join(_VIEWS)}.")
        while time.monotonic() < deadline and (
            not self.run.latest or str(self.run.latest.result.index) == request.query.get("after")
        ):
            await asyncio.sleep(_GLANCE)
        if not (frame := self.run.latest):
            return web.Response(status=204)
        if frame is not self._drawn:
            if self._drawn and self._drawn.size != frame.size:
                self._diagnostic = None
            self._drawn, self._jpegs = frame, {}
        if view not in self._jpegs:
            self._jpegs[view] = encode_jpeg(self._draw(view, frame), 82)
        headers = {"Frame-Index": str(frame.result.index)}
        return web.Response(body=self._jpegs[view], content_type="image/jpeg", headers=headers)

    def region_images(self) -> web.Response:
        """A PNG that tints what the region images leave out."""
        size, given = self.run.latest and self.run.latest.size, self.run.stream.segmenter.regions
        images = dataclasses.replace(given, include=(), ignore=())
        if not size or (watched := images.rasterise(size, 1).full) is None:
            raise web.HTTPNotFound(text="There is no region image.")
        tint = fitted(np.where(watched[..., None], 0, _LEFT_OUT).astype(np.uint8))
        return web.Response(body=cv2.imencode(".png", tint)[1].tobytes(), content_type="image/png")

    async def change(self, request: web.Request) -> web.Response:
        """Set options, or edit the regions."""
        if request.content_type != "application/json":  # a cross-site form cannot send this
            raise web.HTTPUnsupportedMediaType(text="Send JSON.")
        try:
            if not isinstance(body := json.loads(await request.read()), dict):
                raise OptionError("send an object")
            self.run.tuning.change(self._edited(body) if request.path == "/regions" else body)
        except (ValueError, OverflowError, RecursionError) as error:
            raise web.HTTPBadRequest(text=ascii(str(error))[1:-1]) from None
        return web.Response(status=204)

    def _edited(self, edit: dict[str, Any]) -> dict[str, Any]:
        """The regions with one removed, one added, or both. Doing it twice changes nothing more."""
        if (kind := edit.get("kind")) not in ("include", "ignore"):
            raise OptionError("the kind is include or ignore")
        removed, added = ([polygon(edit[k])] if edit.get(k) else [] for k in ("remove", "add"))
        present = getattr(self.run.stream.options, kind)
        if removed and added and not {*removed, *added} & {*present}:
            raise OptionError("that region has been changed or removed elsewhere")
        return {kind: [one for one in present if one not in removed + added] + added}

    def _draw(self, view: str, frame: LiveFrame) -> np.ndarray:
        if view == "mask":
            return fitted(mask_picture(frame.result.mask))
        overlay = highlight(frame.picture.copy(), frame.result.mask)
        if view == "small":
            return fitted(overlay, 320)
        draw_counts(overlay, self.run.pipeline.totals.captions())
        if view == "overlay":
            return fitted(overlay)
        self._diagnostic = self._diagnostic or Diagnostic(frame.size)
        fields = frame.result.fields
        flow, residual = fields.whole(fields.flow), fields.whole(fields.residual)
        return fitted(self._diagnostic.draw(overlay, fields.levels(), flow, residual))
