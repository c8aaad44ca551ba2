"""G+Smo's XML files. The patches are geometries; in a file with none, they are bases."""

import base64
import binascii
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from xml.parsers import expat

import numpy as np

from hpquad.errors import InputError, counted, quoted, warn
from hpquad.formats.geometry.words import Patch, PlacedError, number, space_from, whole
from hpquad.limits import MAX_KNOTS
from hpquad.numerics.exact import entries_of
from hpquad.space import SplineSpace

_MAX_DEPTH = 100
_BASIS = re.compile(r"(?:BSpline|Nurbs)Basis|Tensor(?:BSpline|Nurbs)Basis([1-9])")
_BINARY = {"b64float64": "<f8", "b64float32": "<f4"}
_OTHERS = {
    "PlanarDomain": "a domain inside trimming curves",
    "TrimSurface": "a trimmed surface",
    "Solid": "a solid of trimmed surfaces",
    "Mesh": "a mesh of polygons",
}
# G+Smo's parser takes what a strict one does not: a late declaration, "--" in a comment, "&&".
_IGNORED = re.compile(r"(?s)<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)")
_BARE_AMPERSAND = re.compile(r"&(?![#\w]{1,40};)")


@dataclass
class _XmlElement:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["_XmlElement"] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def all(self, tag: str) -> list["_XmlElement"]:
        return [child for child in self.children if child.tag == tag]

    def only(self, tag: str) -> "_XmlElement":
        if len(found := self.all(tag)) != 1:
            raise InputError(f"this <{self.tag}> has {len(found)} <{tag}> in it, and needs one")
        return found[0]

    def words(self) -> list[str]:
        return "".join(self.text).split()


def patches_in(text: str) -> list[Patch]:
    root = _parse(text)
    for child in root.children:
        if child.tag in _OTHERS and child.tag != "Mesh":
            raise PlacedError(child.line, None, f"{_OTHERS[child.tag]} is not supported")
    geometries, bases = root.all("Geometry"), root.all("Basis")
    if not geometries + bases:
        tags = list(dict.fromkeys(_OTHERS.get(c.tag, f"<{c.tag[:40]}>") for c in root.children))
        raise InputError(f"it holds no geometry or basis, only {', '.join(tags[:5]) or 'a root'}")
    if geometries and bases:
        message = f"the geometries are read, and not the {len(bases):,} <Basis> beside them"
        warn(message)
    parts = geometries or bases
    if collections := root.all("MultiPatch" if geometries else "MultiBasis"):
        try:
            parts = _listed(parts, collections[0])
        except InputError as error:
            raise PlacedError(collections[0].line, None, error) from None
    patches = []
    for i, part in enumerate(parts):
        try:
            patches.append(_spaces(part.only("Basis") if geometries else part, f"patch {i}"))
        except PlacedError:
            raise
        except InputError as error:
            raise PlacedError(part.line, f"patch {i}", error) from None
    return patches


def _parse(text: str) -> _XmlElement:
    text = _IGNORED.sub(lambda match: " " + "\n" * match[0].count("\n"), text)
    parser = expat.ParserCreate()
    open_elements = [_XmlElement("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > _MAX_DEPTH:
            raise PlacedError(parser.CurrentLineNumber, None, "it is nested too deeply")
        element = _XmlElement(tag, attributes, parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def characters(data: str) -> None:
        if open_elements[-1].tag in ("KnotVector", "patches"):
            open_elements[-1].text.append(data)

    def refuse_entity(name: str, *_: object) -> None:
        cause = f"it uses the entity {quoted(name)}, and entities are never expanded"
        raise PlacedError(parser.CurrentLineNumber, None, cause)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(_BARE_AMPERSAND.sub("&amp;", text), True)
    except expat.ExpatError as error:
        cause = f"it is not valid XML: {expat.ErrorString(error.code)}"
        raise PlacedError(error.lineno, None, cause) from None
    root = open_elements[0].children[0]
    return open_elements[0] if root.tag in ("Geometry", "Basis") else root


def _listed(parts: list[_XmlElement], collection: _XmlElement) -> list[_XmlElement]:
    """G+Smo's patches are those that the file's first collection lists, in that order."""
    patches = collection.only("patches")
    kind = patches.attributes.get("type")
    ids: Sequence[int] = [whole(word, "the id of a patch") for word in patches.words()]
    if kind == "id_range" and len(ids) > 1:
        ids = range(ids[0], ids[1] + 1)
    elif kind != "id_index":
        raise InputError("its <patches> must be an id_range of two numbers, or an id_index")
    if not ids:
        raise InputError(f"this <{collection.tag}> lists no patch")
    by_id: dict[int, _XmlElement] = {}
    for part in parts:
        if digits := re.match(r"\s*\+?([0-9]{1,10})", part.attributes.get("id", "")):
            by_id.setdefault(int(digits[1]), part)
    if (missing := next((i for i in ids if i not in by_id), None)) is not None:
        raise InputError(f"it lists the id {missing}, which no <{parts[0].tag}> has")
    if unread := len(parts) - len(set(ids)):
        warn(
            f"as in G+Smo, the patches are those of the <{collection.tag}> on line"
            f" {collection.line}. That leaves out {unread:,} <{parts[0].tag}>"
        )
    return [by_id[i] for i in ids]


def _spaces(basis: _XmlElement, patch: str) -> Patch:
    kind = basis.attributes.get("type", "")
    if not (match := _BASIS.fullmatch(kind)):
        what = "hierarchical" if "HB" in kind else "no tensor product of B-splines"
        raise InputError(f"its basis {quoted(kind)} is {what}, which is not supported")
    if basis.all("KnotVector"):
        vector = basis.only("KnotVector")
        try:
            spaces: Patch = (_space(vector),)
        except InputError as error:
            raise PlacedError(vector.line, patch, error) from None
    else:  # G+Smo takes the directions as they stand, whatever their index says
        spaces = tuple(space for part in basis.all("Basis") for space in _spaces(part, patch))
    if len(spaces) != int(match[1] or 1):
        raise InputError(f"its basis {quoted(kind)} has {counted(len(spaces), 'knot vector')}")
    return spaces


def _space(vector: _XmlElement) -> SplineSpace:
    attributes = {key: value.strip().lower() for key, value in vector.attributes.items()}
    degree = whole(attributes.get("degree", ""), "the degree")
    if attributes.get("mode") == "uniform":
        size = whole(attributes.get("csize", ""), "csize", degree + 1, MAX_KNOTS)
        return SplineSpace.uniform(degree, size - degree)
    form = attributes.get("format", "ascii")
    if form == "ascii":
        words = vector.words()  # G+Smo reads fractions too
        return space_from(degree, [w if "/" in w else number(w, "the knots") for w in words])
    if form not in _BINARY:
        raise InputError(f"knots in the format {quoted(form)} are not supported")
    try:
        data = base64.b64decode("".join(vector.words()), validate=True)
        return space_from(degree, entries_of(np.frombuffer(data, _BINARY[form])))
    except InputError:
        raise
    except (binascii.Error, ValueError):
        raise InputError(f"its knots are not valid {form}") from None
