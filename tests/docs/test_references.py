"""The references match the code."""

import inspect
import runpy
from pathlib import Path

import pytest

griffe = pytest.importorskip("griffe")
pytest.importorskip("skfolio")

DOCS = Path(__file__).parents[2] / "docs"
GENERATOR = runpy.run_path(str(DOCS / "generate.py"))


@pytest.mark.parametrize("name", GENERATOR["REFERENCES"])
def test_the_reference_is_current(name):
    page = DOCS / name
    assert page.read_text("utf-8") == GENERATOR["current"](page), "Run `make docs`."


def test_documented_parameters_exist():
    """Prose that follows the list would be read as a parameter too."""
    for name, thing in GENERATOR["public_objects"]().items():
        for section in griffe.Docstring(inspect.getdoc(thing)).parse("numpy", warnings=False):
            if section.kind.value == "parameters":
                documented = {parameter.name.lstrip("*") for parameter in section.value}
                assert documented <= set(inspect.signature(thing).parameters), name
