"""Lets a test write the words that it expects with flags, as the source does."""

import re

from netspot.messages import option


def for_reader(pattern):
    """Return a pattern with each flag, and any quoted value after it, as Python's users read it."""
    flags = r"(?<![\w'\"/=&-])--([a-z]+(?:-[a-z]+)*)(?![\w'\"])(?: '([^']*)')?"
    return re.sub(flags, lambda found: str(option(found[1].replace("-", "_"), found[2])), pattern)
