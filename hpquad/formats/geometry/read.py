"""`read_spaces`: tells the kinds of geometry file apart by their content."""

import gzip
import io
import re
import zlib

from hpquad.errors import InputError
from hpquad.formats.files import File, check_file_size, decode, naming, read_bytes
from hpquad.formats.geometry import geopdes, gismo, gotools, mfem
from hpquad.formats.geometry.words import Patch, without_comments
from hpquad.limits import MAX_FILE_BYTES

_THROUGH_A_LIBRARY = "Open it with {}, and pass each spline to SplineSpace.from_spline"
_OTHER_FORMATS = {
    rb"3D Geometry File Format": "a Rhino file. " + _THROUGH_A_LIBRARY.format("rhino3dm"),
    rb"(?:.{72}S {0,6}0{0,6}1\s)": "an IGES file. " + _THROUGH_A_LIBRARY.format("splinepy"),
    rb"\s*+(?:0\s+SECTION|999\s)|AutoCAD": "a DXF file. " + _THROUGH_A_LIBRARY.format("ezdxf"),
    rb"\s*+ISO-10303-21": "a STEP file, which is not supported",
}


def read_spaces(path: File) -> list[Patch]:
    """Return the patches of a geometry file, each as a tuple with one space for each direction.

    Knots are taken as they are typed, so `SplineSpace.snapped` works on them.

    Args:
        path: G+Smo XML, GoTools .g2, an MFEM NURBS mesh or GeoPDEs text. It may be gzipped.

    >>> import hpquad, pathlib
    >>> _ = pathlib.Path("curve.g2").write_text("100 1 0 0  1 0  3 2  0 0 0.25 1 1  0 1 2")
    >>> hpquad.read_spaces("curve.g2")
    [(<SplineSpace: degree 1, C0, 2 uneven elements on [0, 1], dimension 3>,)]
    """
    with naming(path):
        return patches_from(read_bytes(path))


def patches_from(data: bytes) -> list[Patch]:
    data = _unzipped(data) if data.startswith(b"\x1f\x8b") else data
    for start, description in _OTHER_FORMATS.items():
        if re.match(start, data):
            raise InputError(f"it is {description}")
    text = decode(data, "")
    if text.lstrip().startswith("<"):
        return gismo.patches_in(text)
    if lr_spline := re.search(r"(?m)^# LRSPLINE\b", text):
        line = text.count("\n", 0, lr_spline.start()) + 1
        raise InputError(f"line {line} starts an LR spline, which is no tensor product")
    words = without_comments(text).split(maxsplit=2)
    if not words:
        raise InputError("it is empty")
    if words[0] == "MFEM":
        return mfem.patches_in(text)
    if re.fullmatch("[1-9][0-9]{2}", words[0]):
        return gotools.patches_in(text)
    if words[0] in ("1", "2", "3"):
        return geopdes.patches_in(text)
    raise InputError("it is none of G+Smo XML, GoTools .g2, an MFEM NURBS mesh and GeoPDEs text")


def _unzipped(data: bytes) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("it is a broken gzip file") from None
    check_file_size(len(content))
    return content
