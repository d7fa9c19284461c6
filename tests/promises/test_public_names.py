"""A program written against any release keeps working."""

from tests.promises.surface import listed, surface


def test_nothing_public_is_gone_or_changed():
    assert sorted(listed() - surface()) == []


def test_everything_public_is_listed():
    assert sorted(surface() - listed()) == [], "to promise these too, run: python -m tests.promises.surface"
