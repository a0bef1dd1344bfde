"""Sphinx's settings for the manual. `make docs` builds it."""

import faultvolume

project = html_title = "faultvolume"
author = "The faultvolume developers"
copyright = f"2026, {author}"
release = faultvolume.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# A test runs the notebook, which needs real data.
nb_execution_mode = "off"
autodoc_typehints = "none"
napoleon_google_docstring = False
