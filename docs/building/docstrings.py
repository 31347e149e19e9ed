"""Turns docstrings into Markdown: doctests become code, and the manual's pages become links."""

import re

import griffe

DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.M)
PAGE = re.compile(r"docs/[\w-]+\.md")


class AsMarkdown(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            text = DOCTEST.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)
            obj.docstring.value = PAGE.sub(r"[\g<0>](../\g<0>)", text)
