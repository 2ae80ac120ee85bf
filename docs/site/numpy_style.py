"""The parts of NumPy's docstring style that mkdocstrings does not render well by itself."""

import re
from itertools import groupby

import griffe

_SEE_ALSO = re.compile(r"(?<=See Also\n--------\n).*?(?=\n\n|\Z)", re.DOTALL)
_CHOICES = re.compile(r" : \{(.*)\}")
_ENTRY = re.compile(r"^([\w.]+) : ", re.MULTILINE)


def _link_see_also(docstring: griffe.Docstring, module: str) -> None:
    """Make a list of links. A short name is one of the same public module."""

    def link(entry: re.Match[str]) -> str:
        name = entry[1]
        target = name if name.startswith("lyapkit.") else f"{module}.{name}"
        return f"- [`{name}`][{target}] – "

    docstring.value = _SEE_ALSO.sub(lambda section: _ENTRY.sub(link, section[0]), docstring.value)


def _join_parameters(docstring: griffe.Docstring) -> None:
    """The parser splits ``A, Q : ...`` into two entries with the same text."""
    for section in docstring.parsed:
        if isinstance(section, griffe.DocstringSectionParameters):
            runs = groupby(section.value, lambda p: (str(p.annotation), p.description))
            groups = [list(run) for _, run in runs]
            for group in groups:
                group[0].name = ", ".join(parameter.name for parameter in group)
            section.value = [group[0] for group in groups]


def _name_results(docstring: griffe.Docstring) -> None:
    """The parser takes all of ``P, Q : ndarray`` for a type."""
    for section in docstring.parsed:
        if isinstance(section, griffe.DocstringSectionReturns):
            for result in section.value:
                if " : " in str(result.annotation):
                    result.name, result.annotation = str(result.annotation).split(" : ", 1)


def _quote_choices(docstring: griffe.Docstring) -> None:
    """The parser drops the quotes of ``{'C', 'D'}``, but leaves a type in words alone."""
    docstring.value = _CHOICES.sub(r" : one of \1", docstring.value)


class NumpyStyle(griffe.Extension):
    def on_object(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring is not None:
            module = obj.module.path
            _link_see_also(obj.docstring, "lyapkit" if "._" in module else module)
            _quote_choices(obj.docstring)
            _join_parameters(obj.docstring)
            _name_results(obj.docstring)
