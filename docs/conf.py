"""Settings of the manual: ``sphinx-build -W -b html docs docs/_build``."""

import re
from typing import Any

from sphinx.application import Sphinx

import skmodreg

project = "skmodreg"
author = copyright = "The skmodreg developers"
release = skmodreg.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
default_role = "py:obj"
smartquotes = False  # option values such as "auto" are there to be copied

myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3

autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "notebook_extensions": set(),
    "show_signature": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),
}
copybutton_exclude = ".linenos, .gp, .go"  # Copy the code without its prompts and its output.

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_title = f"skmodreg {release}"


def skip_member(app: Sphinx, what: str, name: str, member: Any, *_: Any) -> bool | None:
    """Leave out what scikit-learn and sktime document, and fields, which their class lists."""
    function = getattr(member, "fget", member)
    is_ours = callable(function) and str(getattr(function, "__module__", "")).startswith("skmodreg")
    return None if is_ours and name != "get_test_params" else True


def escape_shapes(app: Sphinx, what: str, name: str, obj: Any, _: Any, lines: list[str]) -> None:
    """Keep a type such as "ndarray of shape (n_layers_,)" from being read as a link."""
    for index, line in enumerate(lines):
        if " of shape (" in line:
            lines[index] = re.sub(r"(?<=[a-z])_(?=[ ,)])", r"\\_", line)


def setup(app: Sphinx) -> None:
    """Connect the hooks above."""
    app.connect("autodoc-skip-member", skip_member)
    app.connect("autodoc-process-docstring", escape_shapes, priority=600)  # after numpydoc
