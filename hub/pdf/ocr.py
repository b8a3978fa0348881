"""Words from a picture of a page, by RapidOCR. It is the `ocr` extra, and is imported late."""

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any

from PIL.Image import Image

from hub.pdf.geometry import turned, union
from hub.pdf.glyphs import cleaned
from hub.pdf.model import Box
from hub.pdf.tokens import Token

LONGEST_SIDE = 1800
"""In pixels. Time and memory grow with the picture's area."""


def is_available() -> bool:
    return _engine() is not None


@cache
def _engine() -> Any:
    # Numpy's and OpenCV's own pools would otherwise start a thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        import cv2
        import onnxruntime  # noqa: F401
        import rapidocr
    except ImportError:
        return None
    cv2.setNumThreads(1)
    settings: dict[str, Any] = {
        "Global.log_level": "critical",
        "Global.return_word_box": True,
        "EngineConfig.onnxruntime.intra_op_num_threads": 1,
        "EngineConfig.onnxruntime.inter_op_num_threads": 1,
        "Rec.rec_batch_num": 1,
        # A small picture is not blown up: a strip of a page would become enormous.
        "Det.limit_type": "max",
        "Det.limit_side_len": LONGEST_SIDE,
    }
    # Given no path, RapidOCR would download a model that it finds missing or changed.
    for step in ("Det", "Cls", "Rec"):
        models = sorted((Path(rapidocr.__file__).parent / "models").glob(f"*_{step.lower()}*.onnx"))
        if not models:
            return None
        settings[f"{step}.model_path"] = str(models[-1])
    return rapidocr.RapidOCR(params=settings)


def recognise(picture: Image, scale: float) -> list[Token]:
    """`scale` is the picture's pixels to a point."""
    result = _engine()(picture, use_cls=False)
    if not getattr(result, "txts", None):
        return []
    return list(_tokens(result, scale))


def _tokens(result: Any, scale: float) -> Iterator[Token]:
    order = 0
    for quad, text, pieces in zip(result.boxes, result.txts, result.word_results, strict=False):
        for piece, _, corners in pieces:
            xs, ys = zip(*corners)
            box = (min(xs) / scale, min(ys) / scale, max(xs) / scale, max(ys) / scale)
            order += 1
            if piece := cleaned(piece):
                yield Token(piece, *box, box[3] - box[1], False, 0, order, box)
