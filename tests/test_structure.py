import ast
import inspect
import re
from collections import Counter

import pytest
from helpers import ROOT

import hpquad

PACKAGE = ROOT / "hpquad"

# Released names and arguments stay. Add to this list; never take from it.
PUBLIC = {
    "Audit": None,
    "Blocks": None,
    "Certificate": None,
    "ClosedForm": None,
    "ElementRule": None,
    "ErrorBound": None,
    "HpquadError": None,
    "HpquadWarning": None,
    "InputError": None,
    "PatchRule": None,
    "Report": None,
    "RowRules": None,
    "Rule": "space nodes weights dps fixed weight",
    "SolveError": None,
    "SplineSpace": "degree knots periodic",
    "Table": None,
    "Trace": None,
    "__version__": None,
    "audit": "paths",
    "blocks": "degree continuity dps",
    "certify": "rule",
    "classical": "name points dps interval weight alpha beta digits",
    "closed_form": "rule",
    "error_bound": "rule order",
    "gauss": "space dps fixed weight branch digits",
    "gauss_all": "spaces dps fixed digits",
    "interpolatory": "space nodes dps",
    "limit_rule": "degree continuity dps",
    "load": "path",
    "load_all": "path",
    "read_spaces": "path",
    "row_rules": "space derivatives points",
    "save": "rule path format",
    "table": "degree elements continuity interval fixed weight galerkin digits decimals format half"
    " group standalone quad name caption output executor periodic branch derivatives reduced"
    " spaces error_bound family points alpha beta embedded dps",
    "tensor_by_element": "rules reference fastest",
    "tensor_product": "rules",
    "trace": "space dps source path steps",
    "validate": "nodes weights space fixed weight half tolerance",
}


def imported_parts(file):
    nodes = ast.walk(ast.parse(file.read_text(encoding="utf-8")))
    modules = [
        f"{n.module}.{a.name}" for n in nodes if isinstance(n, ast.ImportFrom) for a in n.names
    ]
    return {name.split(".")[1] for name in modules if name.startswith("hpquad.")}


def test_imports_point_down_the_code_map():
    rows = re.findall(r"(?m)^\| (`.*?) \|", (ROOT / "docs" / "code-map.md").read_text("utf-8"))
    depth = {name: i for i, row in enumerate(rows) for name in re.findall(r"`(\w+)", row)}
    for file in PACKAGE.rglob("*.py"):
        part = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if part not in ("__init__", "__main__", "cli"):
            assert all(depth[other] > depth[part] for other in imported_parts(file) - {part}), file


@pytest.mark.parametrize(
    "name", ["band", "classical", "enclosure", "linearised", "quick", "singular"]
)
def test_the_proof_imports_nothing_from_the_solver(name):
    assert "solver" not in imported_parts(PACKAGE / "proof" / f"{name}.py")


def files_with(pattern):
    files = (f for f in PACKAGE.rglob("*.py") if re.search(pattern, f.read_text("utf-8")))
    return {file.relative_to(PACKAGE).as_posix() for file in files}


def test_limbs_stay_behind_the_arithmetic():
    home = {"numerics/limbs.py", "numerics/vectors.py"}
    in_fixed_point = {
        "proof/linearised.py",
        "proof/quick.py",
        "solver/arithmetic.py",
        "splines/limb_knots.py",
    }
    assert files_with(r"(isinstance\(|type\(|case ).*\bLimbs\b") == home
    assert files_with(r"(?<!numerics)\.limbs\b") == {"numerics/limbs.py"}
    assert files_with(r"(?<!`)\bLimbs\b[.,:\]\n]") == home | in_fixed_point


def type_names(file):
    for node in ast.parse(file.read_text(encoding="utf-8")).body:
        match node:
            case (
                ast.ClassDef(name=name)
                | ast.Assign(targets=[ast.Name(id=name)])
                | ast.AnnAssign(target=ast.Name(id=name))
            ) if re.match(r"_?[A-Z][a-z]", name):
                yield name.lstrip("_")


def test_no_two_types_share_a_name():
    files = list(PACKAGE.rglob("*.py"))
    counts = Counter(name for file in files for name in type_names(file))
    assert counts["Rule"] == counts["Exact"] == 1
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_public_surface():
    assert hpquad.__all__ == list(PUBLIC)
    for name, arguments in PUBLIC.items():
        member = getattr(hpquad, name)
        assert member.__doc__
        if arguments:
            assert list(inspect.signature(member).parameters) == arguments.split()
