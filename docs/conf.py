"""Settings of the manual: sphinx-build -W docs docs/_build"""

from skecg import __version__

project = "skecg"
author = copyright = "The skecg developers"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    "exclude-members": "set_fit_request, set_score_request",  # which scikit-learn adds
}
napoleon_use_ivar = True
