"""Inputs that once broke a parser, and those that fuzzing starts from."""

from pathlib import Path

import pytest

from tests.fuzzing.targets import TARGETS

FOUND = Path(__file__).with_name("found")


@pytest.mark.parametrize("target", TARGETS, ids=lambda target: target.__name__)
def test_the_parser_withstands_them(target):
    inputs = [*TARGETS[target], *(path.read_bytes() for path in FOUND.glob(f"{target.__name__}-*"))]
    assert inputs
    for data in inputs:
        target(data)
