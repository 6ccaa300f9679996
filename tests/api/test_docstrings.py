import doctest
import inspect

import pytest

import ipcwvar
from tests.processes import ROOT


@pytest.mark.parametrize("name", ipcwvar.__all__)
def test_a_public_docstring_names_every_parameter_and_its_example_runs(name):
    public = getattr(ipcwvar, name)
    for parameter in inspect.signature(public).parameters:
        assert f"\n{parameter}" in inspect.getdoc(public).replace("*", ""), parameter
    example = doctest.DocTestParser().get_doctest(public.__doc__, {}, name, None, 0)
    examples = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert examples.attempted and not examples.failed


def test_the_package_says_that_it_is_typed():
    assert (ROOT / "ipcwvar" / "py.typed").exists()


@pytest.mark.parametrize("name", ["IPCWBagging", "IPCWLogistic", "IPCWBoosting", "CoxModel"])
def test_an_estimators_docstring_names_all_its_methods(name):
    estimator = getattr(ipcwvar, name)(1)
    assert all(f'"{method}"' in estimator.__doc__ for method in estimator._model().methods)
