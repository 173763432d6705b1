"""The preview's token, which outlasts a restart so that open pages and bookmarks go on working."""

import logging
import os
import secrets
import tempfile
from pathlib import Path

import filelock

TOKEN_VARIABLE = "MOTIONSEG_PREVIEW_TOKEN"


def preview_token() -> str:
    """The one that the environment sets, or else the user's stored one."""
    if given := os.environ.get(TOKEN_VARIABLE):
        return given
    fresh = secrets.token_urlsafe(18)
    try:
        state = os.environ.get("XDG_STATE_HOME") or Path("~/.local/state").expanduser()
        return _stored(Path(state, "motionseg", "preview-token"), fresh)
    except (OSError, RuntimeError, ValueError) as error:
        logging.getLogger(__name__).warning(
            f"the preview's token cannot be kept for the next run ({error}); set XDG_STATE_HOME"
        )
        return fresh


def _stored(path: Path, fresh: str) -> str:
    """The file's token. It is replaced if it is missing, or if others could have read it."""
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    with filelock.FileLock(path.with_suffix(".lock")):  # cameras often start together
        is_private = path.exists() and (os.name == "nt" or not path.stat().st_mode & 0o077)
        if is_private and (token := path.read_text("utf-8-sig").strip()):
            return token
        with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:  # mode 600
            draft.write(fresh)
        Path(draft.name).replace(path)
    return fresh
