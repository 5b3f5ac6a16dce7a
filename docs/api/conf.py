"""Sphinx's settings for `make docs`."""

import ccmle_ros

project, release = "ccmle_ros", ccmle_ros.__version__
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
html_show_copyright = False
