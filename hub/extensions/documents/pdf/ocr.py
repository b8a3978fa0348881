"""Words from a picture of a page, by RapidOCR. It is the `ocr` extra, and is imported late."""

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from PIL import Image

from hub.extensions.documents.pdf.geometry import turned, union
from hub.extensions.documents.pdf.model import Box

MAX_SIDE_PIXELS = 1800
"""In pixels. Time and memory grow with the picture's area."""
_HIGH_CONFIDENCE = 0.85
_MIN_CONFIDENCE = 0.5

Point = tuple[float, float]


class RecognisedLine(NamedTuple):
    """In pixels. `start` and `end` are the middles of the line's two ends, as it is read."""

    words: list[tuple[str, Box]]
    start: Point
    end: Point
    height: float
    confidence: float


def is_available() -> bool:
    return _engine() is not None


@cache
def _engine() -> Any:
    # Numpy's and OpenCV's own pools would otherwise start a thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # ONNX Runtime reports its use to its makers unless this is set before it is imported.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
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
        "Global.text_score": 0.0,
        "Global.use_cls": False,
        "EngineConfig.onnxruntime.intra_op_num_threads": 1,
        "EngineConfig.onnxruntime.inter_op_num_threads": 1,
        "Rec.rec_batch_num": 1,
        # A small picture is not blown up: a strip of a page would become enormous.
        "Det.limit_type": "max",
        "Det.limit_side_len": MAX_SIDE_PIXELS,
    }
    # Given no path, RapidOCR would download a model that it finds missing or changed.
    for step in ("Det", "Rec"):
        models = sorted((Path(rapidocr.__file__).parent / "models").glob(f"*_{step.lower()}*.onnx"))
        if not models:
            return None
        settings[f"{step}.model_path"] = str(models[-1])
    return rapidocr.RapidOCR(params=settings)


def recognise(picture: Image.Image) -> list[RecognisedLine]:
    """A page that is sideways or upside down is read again, turned upright."""
    lines = _lines(picture)
    if not lines:
        return []
    confidence = _confidence(lines)
    across = sum(abs(line.end[0] - line.start[0]) for line in lines)
    down = sum(abs(line.end[1] - line.start[1]) for line in lines)
    # RapidOCR reads across or down. If it is unsure, the text runs the opposite way.
    turns = (down > across) + 2 * (confidence < _HIGH_CONFIDENCE)
    if turns:
        upright = picture.rotate(90 * turns, expand=True)
        again = _lines(upright)
        if again and _confidence(again) > confidence - 0.02:
            lines = [_turned_back(line, turns, upright.size) for line in again]
    return [line for line in lines if line.confidence >= _MIN_CONFIDENCE]


def straight_lines(picture: Image.Image, shortest: int) -> list[Box]:
    """The long thin strokes, in pixels, which may be a table's rules."""
    import cv2
    import numpy

    grey = numpy.asarray(picture.convert("L"))
    ink = cv2.adaptiveThreshold(
        grey, 255, cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY_INV, 15, 25
    )
    boxes: list[Box] = []
    for shape, thicker in (((1, shortest), (2, 1)), ((shortest, 1), (1, 2))):
        strokes = cv2.dilate(ink, numpy.ones(thicker, numpy.uint8))
        strokes = cv2.morphologyEx(strokes, cv2.MORPH_OPEN, numpy.ones(shape, numpy.uint8))
        for left, top, width, height, pixels in cv2.connectedComponentsWithStats(strokes)[2][
            1:
        ].tolist():
            if pixels < 0.15 * shortest * max(width, height):
                boxes.append((left, top, left + width, top + height))
    return boxes


def _lines(picture: Image.Image) -> list[RecognisedLine]:
    result = _engine()(picture)
    if not getattr(result, "txts", None):
        return []
    lines = []
    for index, text in enumerate(result.txts):
        corners = [complex(*corner) for corner in result.boxes[index].tolist()]
        width, height = abs(corners[1] - corners[0]), abs(corners[3] - corners[0])
        if height >= 1.5 * width and len(text) > 1:
            corners, height = [*corners[1:], corners[0]], width
        start, end = (corners[0] + corners[3]) / 2, (corners[1] + corners[2]) / 2
        whole = _around([(corner.real, corner.imag) for corner in corners])
        pieces = result.word_results[index] if len(result.word_results) == len(result.txts) else ()
        words = list(_words(text, pieces or (), whole))
        ends = (start.real, start.imag), (end.real, end.imag)
        lines.append(RecognisedLine(words, *ends, height, float(result.scores[index])))
    return lines


def _words(text: str, pieces: Any, whole: Box) -> Iterator[tuple[str, Box]]:
    """RapidOCR boxes words, or in a line with Chinese in it single characters, and no spaces."""
    words = text.split()
    boxes = [
        _around(piece[2])
        for piece in pieces
        if piece and piece[2] is not None
        for _ in "".join(piece[0].split())
    ]
    if len(words) == 1 or len(boxes) != sum(map(len, words)):
        yield " ".join(words), whole
        return
    at = 0
    for word in words:
        yield word, union(boxes[at : at + len(word)])
        at += len(word)


def _around(points: Any) -> Box:
    return union((float(x), float(y), float(x), float(y)) for x, y in points)


def _confidence(lines: list[RecognisedLine]) -> float:
    lengths = [abs(complex(*line.end) - complex(*line.start)) + 1 for line in lines]
    return sum(line.confidence * n for line, n in zip(lines, lengths, strict=True)) / sum(lengths)


def _turned_back(line: RecognisedLine, turns: int, size: tuple[int, int]) -> RecognisedLine:
    x, y, _, _ = turned((0, 0, *size), -turns)

    def back(box: Box) -> Box:
        left, top, right, bottom = turned(box, -turns)
        return left - x, top - y, right - x, bottom - y

    return line._replace(
        words=[(word, back(box)) for word, box in line.words],
        start=back((*line.start, *line.start))[:2],
        end=back((*line.end, *line.end))[:2],
    )
