"""The PDFium functions that are called for each character or point, with plain addresses.

The bindings check each pointer's type and release the GIL, which costs more than these calls do.
"""

import ctypes
from collections.abc import Callable
from ctypes import c_double, c_int, c_uint, c_ulong, c_void_p
from typing import Any

import pypdfium2.raw as raw


def address(pointer: Any) -> int:
    return ctypes.cast(pointer, c_void_p).value or 0


def _plain(function: Any, result: Any, *arguments: Any) -> Callable[..., Any]:
    return ctypes.PYFUNCTYPE(result, c_void_p, *arguments)(address(function))


char_code = _plain(raw.FPDFText_GetUnicode, c_uint, c_int)
char_box = _plain(raw.FPDFText_GetLooseCharBox, c_int, c_int, c_void_p)
char_object = _plain(raw.FPDFText_GetTextObject, c_void_p, c_int)
char_matrix = _plain(raw.FPDFText_GetMatrix, c_int, c_int, c_void_p)
char_origin = _plain(raw.FPDFText_GetCharOrigin, c_int, c_int, c_void_p, c_void_p)
char_size = _plain(raw.FPDFText_GetFontSize, c_double, c_int)
char_font = _plain(raw.FPDFText_GetFontInfo, c_ulong, c_int, c_void_p, c_ulong, c_void_p)
char_ink = _plain(raw.FPDFText_GetCharBox, c_int, c_int, *[c_void_p] * 4)
char_is_generated = _plain(raw.FPDFText_IsGenerated, c_int, c_int)
char_is_hyphen = _plain(raw.FPDFText_IsHyphen, c_int, c_int)
char_is_unmapped = _plain(raw.FPDFText_HasUnicodeMapError, c_int, c_int)

page_object = _plain(raw.FPDFPage_GetObject, c_void_p, c_int)
form_length = _plain(raw.FPDFFormObj_CountObjects, c_int)
form_object = _plain(raw.FPDFFormObj_GetObject, c_void_p, c_ulong)
object_font = _plain(raw.FPDFTextObj_GetFont, c_void_p)
object_type = _plain(raw.FPDFPageObj_GetType, c_int)
object_matrix = _plain(raw.FPDFPageObj_GetMatrix, c_int, c_void_p)
object_bounds = _plain(raw.FPDFPageObj_GetBounds, c_int, *[c_void_p] * 4)
fill_colour = _plain(raw.FPDFPageObj_GetFillColor, c_int, *[c_void_p] * 4)
draw_mode = _plain(raw.FPDFPath_GetDrawMode, c_int, c_void_p, c_void_p)
path_length = _plain(raw.FPDFPath_CountSegments, c_int)
path_segment = _plain(raw.FPDFPath_GetPathSegment, c_void_p, c_int)
segment_point = _plain(raw.FPDFPathSegment_GetPoint, c_int, c_void_p, c_void_p)
segment_type = _plain(raw.FPDFPathSegment_GetType, c_int)


def item_addresses(buffer: Any) -> range:
    """The address of each item of an `array`, which must outlive them and keep its length."""
    start, length = buffer.buffer_info()
    return range(start, start + length * buffer.itemsize, buffer.itemsize)
