"""Rules as JSON and as NumPy archives."""

import io
import json
import zipfile
from typing import Any

import numpy as np

from hpquad._version import __version__
from hpquad.by_element import Local, empty_elements
from hpquad.formats.record import problem_fields, sampling_fields, space_fields
from hpquad.formats.writing.document import Document, Item, layout_fields
from hpquad.formats.writing.style import Style
from hpquad.numerics.digits import exact_text
from hpquad.numerics.exact import Array, to_floats
from hpquad.space import SplineSpace, is_rational, mesh_near, mesh_of, unbounded_ends


def as_json(document: Document) -> str:
    rules = [_rule_fields(document, item) for item in document.items]
    fields = _head(document) | ({"rules": rules} if document.several else rules[0])
    return json.dumps(fields, indent=1) + "\n"


def as_npz(document: Document) -> bytes:
    arrays: dict[str, Array] = {}
    records = []
    for item in document.items:
        space = item.rule.space
        prefix = f"{document.tag(item)}_" if document.several else ""
        arrays[prefix + "nodes"], arrays[prefix + "weights"] = item.to_numpy()
        if item.local:
            arrays[prefix + "offsets"] = item.local.offsets.astype("<i8")
        arrays[prefix + "knots"] = _knots(space)
        arrays[prefix + "degree"] = np.array(space.degree, dtype="<i8")
        records.append({"prefix": prefix} | document.record(item) | _proof(item))
    return archived(arrays, _head(document) | {"rules": records})


def _knots(space: SplineSpace) -> Array:
    is_infinite = any(unbounded_ends(space))
    return np.array(space.knots, dtype=float) if is_infinite else to_floats(mesh_near(space).knots)


def archived(arrays: dict[str, Array], fields: dict[str, Any]) -> bytes:
    arrays = arrays | {"hpquad": np.array(json.dumps(fields))}
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:  # with no time stamp
                np.lib.format.write_array(member, array, allow_pickle=False)
    return file.getvalue()


def head(version: int, command: str | None, style: Style) -> dict[str, Any]:
    fields = {"command": command, "caption": style.caption}
    return {"format_version": version, "hpquad_version": __version__} | _present(fields)


def _head(document: Document) -> dict[str, Any]:
    return head(document.version, document.command, document.style)


def _rule_fields(document: Document, item: Item) -> dict[str, Any]:
    style = document.style
    _, nodes, weights = zip(*document.rows(item), strict=True)
    return {
        **_space_fields(item.rule.space),
        **problem_fields(item.rule),
        **sampling_fields(item.rule),
        **_present({"digits": style.digits, "decimals": style.decimals}),
        **_proof(item),
        **({"error_bound": document.bound_fields(item)} if item.bound else {}),
        **layout_fields(item),
        **(_element_fields(item.local) if item.local else {}),
        "nodes": nodes,
        "weights": weights,
        **({"exact": item.exact.to_dict()} if item.exact else {}),
    }


def _space_fields(space: SplineSpace) -> dict[str, Any]:
    """A reader takes "knots" for rationals, so only a rational space lists them."""
    if not is_rational(space):
        return space_fields(space)
    mesh = mesh_of(space)
    texts = {knot: exact_text(knot) for knot in set(mesh.knots)}
    fields = {"degree": mesh.degree, "knots": [texts[knot] for knot in mesh.knots]}
    return fields | ({"periodic": True} if mesh.periodic else {})


def _element_fields(local: Local) -> dict[str, Any]:
    return {"offsets": local.offsets.tolist(), "empty_elements": empty_elements(local.offsets)}


def _proof(item: Item) -> dict[str, Any]:
    return _present({"proved": item.proved, "unproved_because": item.reason})


def _present(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}
