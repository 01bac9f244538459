"""Tools of the `dev` extra. A test that lacks one skips, or fails if SPHLINE_REQUIRE_DEV=1."""

import importlib
import os

import pytest


def missing(what, mend):
    stop = pytest.fail if os.environ.get("SPHLINE_REQUIRE_DEV") == "1" else pytest.skip
    stop(f"{what} is missing: {mend}")


def dev_module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        missing(name, 'pip install ".[dev]"')
