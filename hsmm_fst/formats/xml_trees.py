"""The one way of parsing XML, with a limit on its size and without expanding entities."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath

MAX_TAGS = 4_000_000
_ROOT = re.compile(
    r"\s*+(?:(?:<\?[^>]*>|<!--.*?-->|<!DOCTYPE[^>\[]*(?:\[.*?\]\s*)?>)\s*)*+<(?:\w+:)?(\w+)[\s/>]",
    re.DOTALL | re.IGNORECASE,
)
# Entities, and default attributes, can make a small file expand without end.
_DECLARATION = re.compile(r"<!(ENTITY|ATTLIST)")


def root_name(text: str) -> str:
    """The name of the tag that the text opens with, if it opens with one."""
    found = _ROOT.match(text[:10_000])
    return found[1] if found else ""


def parse_xml(text: str, path: StrPath) -> Element:
    """The root element. Tags have no namespaces, and no other file is ever opened."""
    remedy = "save it again from the program that made it"
    if _DECLARATION.search(text):
        raise InputError(f"declares XML entities; {remedy}", path)
    if text.count("<") > MAX_TAGS:
        raise InputError(f"has over {MAX_TAGS:,} XML tags; is it the right file?", path)
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"is not whole XML; {remedy}", path, error.position[0]) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
