from sklearn_mvmr import __version__

project = "sklearn-mvmr"
release = __version__
copyright = "2026, the sklearn-mvmr developers"
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
exclude_patterns = ["_*"]
templates_path = ["_templates"]
html_theme = "furo"
default_role = "py:obj"
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False
