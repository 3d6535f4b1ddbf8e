"""The manual's pages, and the samples in them."""

import re

from bench import ROOT

PAGES = {
    path.name: path
    for path in [
        *(ROOT / f"{name}.md" for name in ("README", "CHANGELOG", "CONTRIBUTING")),
        *sorted((ROOT / "docs").glob("*.md")),
    ]
}
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def samples(page):
    """(language, text), in order."""
    return FENCED.findall(PAGES[page].read_text())


def commands(page):
    """For each shell sample, its lines without comments."""
    shell = (text for language, text in samples(page) if language == "sh")
    return [[line.split(" #")[0].strip() for line in text.splitlines()] for text in shell]
