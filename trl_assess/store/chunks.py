"""The finished chunks of a long trial, kept until it ends so that it can be resumed."""

import io
import shutil
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from trl_assess.arrays import Array
from trl_assess.store.transaction import write_file, writing

FORMAT = 1


@dataclass
class ChunkStore:
    """A chunk is named by a hash of all that it depends on, so a stale one is never found."""

    folder: Path
    resume: bool = False
    reused: int = 0

    def load(self, key: str) -> Sequence[Array] | None:
        """None unless resuming. A damaged chunk is simply made again."""
        if not self.resume:
            return None
        try:
            with np.load(self.folder / f"{key}.npz", allow_pickle=False) as archive:
                if archive["format"] != FORMAT:
                    return None
                arrays = [archive[f"field_{at}"] for at in range(len(archive.files) - 1)]
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        self.reused += 1
        return arrays

    def save(self, key: str, arrays: Sequence[Array]) -> None:
        content = io.BytesIO()
        named: dict[str, Any] = {f"field_{at}": array for at, array in enumerate(arrays)}
        np.savez(content, format=FORMAT, **named)
        with writing(self.folder):
            write_file(self.folder / f"{key}.npz", content.getvalue())

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
