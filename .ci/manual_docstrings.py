"""A Griffe extension: the docstrings' roles and doctests, which Markdown lacks, become code."""

import re

import griffe

ROLE = re.compile(r":(?:class|func|meth|mod):(?=`)")
DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


class AsMarkdown(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            text = ROLE.sub("", obj.docstring.value)
            obj.docstring.value = DOCTEST.sub(r"```\n\g<0>\n```", text)
