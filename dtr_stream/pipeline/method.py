"""The version of the rating method, which the journal records beside the config."""

METHOD_VERSION = 4
"""Raise it in each release in which the same readings and config give other ratings."""
