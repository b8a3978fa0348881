"""What a reasoning model writes before its answer, where its endpoint leaves that in the text."""

_OPENING, _CLOSING = "<think>", "</think>"


class ReasoningFilter:
    """Takes them out of an answer that comes in pieces. A tag may be cut anywhere."""

    def __init__(self) -> None:
        self._held = ""
        self._is_inside = self._is_after = self._is_answering = False

    def answer_in(self, piece: str) -> str:
        if self._is_answering:
            return piece
        self._held += piece
        if not self._is_inside and not self._is_after:
            start = self._held.lstrip()
            if start != _OPENING and _OPENING.startswith(start):
                return ""
            self._is_inside = start.startswith(_OPENING)
        if self._is_inside:
            _, closing, rest = self._held.partition(_CLOSING)
            if not closing:
                self._held = self._held[-len(_CLOSING) :]
                return ""
            self._held, self._is_inside, self._is_after = rest, False, True
        answer, self._held = self._held.lstrip() if self._is_after else self._held, ""
        self._is_answering = bool(answer)
        return answer

    def rest(self) -> str:
        """What was held back as the start of a tag, and was the whole answer."""
        return "" if self._is_inside else self._held


def without_reasoning(text: str) -> str:
    """Some models are given the opening tag with their prompt, and write only the closing one."""
    return text.rpartition(_CLOSING)[2].strip()
