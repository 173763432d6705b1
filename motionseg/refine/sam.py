"""SAM 2.1, through transformers. This is the only file that needs the extra `refine`."""

import contextlib
import copy
from collections.abc import Iterable, Iterator, Sequence
from logging import getLogger
from pathlib import Path
from typing import Any

import huggingface_hub
import numpy as np
import torch
from transformers import Sam2VideoConfig, Sam2VideoInferenceSession, Sam2VideoModel, logging

from motionseg.errors import InputError
from motionseg.interrupts import check_for_stop
from motionseg.refine.things import SIDE, Proposal

_log = getLogger(__name__)
_MEMORIES = 3  # frames that it looks back on, with the one that it started from
# Of the pictures that it was trained on.
_MEAN, _SPREAD = np.array([(123.675, 116.28, 103.53), (58.395, 57.12, 57.375)], np.float32)


class Sam:
    """Outlines things in a stretch of pictures. Masks are logits, and places shares of a side."""

    def __init__(self, name: str, threads: int, device: str | None = None) -> None:
        torch.set_num_threads(threads)
        listed = torch.accelerator.current_accelerator(check_available=True)
        if (chosen := device or (listed.type if listed else "cpu")) != "cpu":
            try:
                self._start(name, chosen)
                self.begin([np.zeros((SIDE, SIDE, 3), np.uint8)])
                self.proposals(0, point=(0.5, 0.5))  # PyTorch lists GPUs that it has no code for
                return
            except (RuntimeError, AssertionError, ImportError) as error:
                cause = f"the model cannot run on {chosen} ({_first_line(error)})"
                if device:
                    raise InputError(f"refine_device: {cause}") from None
                _log.warning("%s, so it runs on the CPU", cause)
        self._start(name, "cpu")

    def _start(self, name: str, device: str) -> None:
        # Without the processor's own instructions for it, the short type is the slower one.
        is_short = device == "cpu" and torch.cpu.get_capabilities().get("avx512_bf16")
        self._device, self._type = device, torch.bfloat16 if is_short else torch.float32
        with _quietly():
            self._model = _load(name, self._type).to(device)
        self._model.num_maskmem = _MEMORIES
        self.begin([])

    def begin(self, pictures: Sequence[np.ndarray]) -> None:
        """Take the next stretch: RGB squares of `SIDE`. Each is encoded when it is first needed."""
        self._pictures = pictures
        self._blank = Sam2VideoInferenceSession(
            inference_device=self._device,
            inference_state_device=self._device,
            dtype=self._type,
            max_vision_features_cache_size=len(pictures) + 1,
        )
        self._blank.processed_frames = dict.fromkeys(range(len(pictures)))
        self._places: list[torch.Tensor] = []  # the features' positions, the same in every picture

    @torch.inference_mode()
    def proposals(
        self, frame: int, *, box: Sequence[float] = (), point: Sequence[float] = ()
    ) -> list[Proposal]:
        """The things that may be meant by a box of two corners, or by a point."""
        model, features = self._model, list(self._features(frame))
        features[-1] = features[-1] + model.no_memory_embedding
        maps = [
            flat.permute(1, 2, 0).reshape(1, -1, *size)
            for flat, size in zip(features, model.backbone_feature_sizes, strict=True)
        ]
        places = torch.tensor([[box or point]], dtype=torch.float32, device=self._device) * SIDE
        sparse, dense = model.prompt_encoder(
            input_points=None if box else places[None],
            input_labels=None if box else torch.ones(1, 1, 1, dtype=torch.int, device=self._device),
            input_boxes=places if box else None,
            input_masks=None,
        )
        masks, scores, *_ = model.mask_decoder(
            image_embeddings=maps[-1],
            image_positional_embeddings=model.get_image_wide_positional_embeddings(),
            sparse_prompt_embeddings=sparse,
            dense_prompt_embeddings=dense,
            multimask_output=True,
            high_resolution_features=maps[:-1],
        )
        return list(map(Proposal, masks[0, 0].float().cpu().numpy(), scores[0, 0].tolist()))

    def follow(self, start: int, mask: np.ndarray, frames: Iterable[int]) -> Iterator[np.ndarray]:
        """The thing that a bool mask of `SIDE` shows in frame `start`, in each of `frames`.

        They must lead away from `start` one by one, in either direction.
        """
        shared = {id(self._blank.cache): self._blank.cache}
        session = copy.deepcopy(self._blank, shared)
        session.add_mask_inputs(session.obj_id_to_idx(1), start, torch.tensor(mask)[None, None])
        session.obj_with_new_inputs = [1]
        self._features(start)
        self._model(session, start)
        for frame in frames:
            self._features(frame)
            found = self._model(session, frame, reverse=frame < start)
            yield found.pred_masks[0, 0].float().cpu().numpy()

    @torch.inference_mode()
    def _features(self, frame: int) -> list[torch.Tensor]:
        check_for_stop()
        cache = self._blank.cache
        if not cache.get_vision_features(frame):
            levels = (self._pictures[frame] - _MEAN) / _SPREAD
            pixels = torch.from_numpy(levels).permute(2, 0, 1)[None].to(self._device, self._type)
            encoded = self._model.get_image_features(pixels, return_dict=True)
            self._places = self._places or encoded.fpn_position_encoding
            kept = {"vision_feats": encoded.fpn_hidden_states, "vision_pos_embeds": self._places}
            cache.cache_vision_features(frame, kept)
        return cache.get_vision_features(frame)["vision_feats"]


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Without transformers' notes on its own files. The hub's bar for a download still shows."""
    verbosity = logging.get_verbosity()
    logging.set_verbosity_error()
    hook = logging.set_tqdm_hook(lambda bar, items, named: bar(*items, **named | {"disable": True}))
    try:
        yield
    finally:
        logging.set_tqdm_hook(hook)
        logging.set_verbosity(verbosity)


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]


def _folder_of(name: str) -> Path:
    """Where the model's files are. The hub is asked only for those that are not cached."""
    if Path(name).is_dir():
        return Path(name)
    for file in ("config.json", "model.safetensors"):
        if not isinstance(path := huggingface_hub.try_to_load_from_cache(name, file), str):
            _log.info("downloading %s of %s", file, name)
            path = huggingface_hub.hf_hub_download(name, file)
    return Path(str(path)).parent


def _load(name: str, dtype: torch.dtype) -> Any:
    try:
        folder = _folder_of(name)
        config: Any = Sam2VideoConfig.from_pretrained(folder)
        config.image_size = config.prompt_encoder_config.image_size = SIDE
        config.vision_config.backbone_feature_sizes = [[SIDE // step] * 2 for step in (4, 8, 16)]
        config.memory_attention_rope_feat_sizes = [SIDE // 16] * 2
        model, report = Sam2VideoModel.from_pretrained(
            folder,
            config=config,
            dtype=dtype,
            # The memory's one wide head is slow in PyTorch's fused attention on a processor.
            attn_implementation={"": "eager", "vision_config": "sdpa"},
            use_safetensors=True,
            output_loading_info=True,
        )
    except Exception as error:  # the hub, its client and the files' readers each have their own
        raise InputError(f"{name}: the model cannot be loaded ({_first_line(error)})") from None
    if report["missing_keys"]:
        raise InputError(f"{name}: these are not the weights of SAM 2.1 for video")
    return model
