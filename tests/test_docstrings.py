"""Every public function and class names its arguments, and has an example that runs."""

import doctest
import inspect

import pytest
from matplotlib import pyplot

import hpquad
import hpquad.plot


def public_callables():
    for module in (hpquad, hpquad.plot):
        for item in filter(callable, (getattr(module, name) for name in module.__all__)):
            yield item
            members = (getattr(item, name) for name in vars(item) if not name.startswith("_"))
            yield from filter(callable, members if inspect.isclass(item) else ())


def arguments(item):
    """A result's class is made by hpquad, so only the two that users call have arguments."""
    if inspect.isclass(item) and item not in (hpquad.Rule, hpquad.SplineSpace):
        return []
    return [name for name in inspect.signature(item).parameters if name != "self"]


@pytest.mark.parametrize("item", list(public_callables()), ids=lambda item: item.__qualname__)
def test_a_docstring_names_the_arguments_and_its_example_runs(item, tmp_path, monkeypatch):
    text = inspect.getdoc(item)
    assert [name for name in arguments(item) if f"\n    {name}: " not in text] == []
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(text, {}, item.__qualname__, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    pyplot.close("all")
    assert attempted > failed == 0
