"""A shared library's public interface, from its symbols and, through abidw, its debug information.

abidiff can be told to allow a new last member, but then it overlooks other changes to that struct.
"""

import subprocess
from typing import NamedTuple
from xml.etree import ElementTree


class Struct(NamedTuple):
    size: int
    members: list  # The offset, name and type of each. Sizes and offsets are in bits.


def output(*argv):
    return subprocess.run(argv, check=True, stdout=subprocess.PIPE, text=True).stdout


class Interface:
    def __init__(self, library):
        symbols = output("nm", "--dynamic", "--defined-only", "--just-symbols", library)
        self.symbols = set(symbols.split())
        corpus = ElementTree.fromstring(output("abidw", "--load-all-types", library))
        self.soname = corpus.get("soname")
        self.types = {node.get("id"): node for node in corpus.iter() if node.get("id")}
        public = [node for node in corpus.iter() if "/include/pleach" in node.get("filepath", "")]

        self.functions = {
            node.get("name"): self.signature(node)
            for node in corpus.iter("function-decl")
            if node.get("name") in self.symbols
        }
        self.enumerators = {
            each.get("name"): int(each.get("value"))
            for node in public
            for each in node.findall("enumerator")
        }
        self.structs = {
            node.get("name"): self.struct(node)
            for node in public
            if node.find("data-member") is not None
        }

    def struct(self, node):
        members = []
        for member in node.findall("data-member"):
            offset, variable = int(member.get("layout-offset-in-bits", 0)), member.find("var-decl")
            members.append((offset, variable.get("name"), self.type_of(variable)))
        return Struct(int(node.get("size-in-bits")), members)

    def signature(self, node):
        parameters = [
            "..." if each.get("is-variadic") else self.type_of(each)
            for each in node.findall("parameter")
        ]
        return f"({', '.join(parameters)}) -> {self.type_of(node.find('return'))}"

    def type_of(self, user):
        """Without typedefs and qualifiers, which make no difference to compiled code."""
        node = self.types[user.get("type-id")]
        if node.tag in ("typedef-decl", "qualified-type-def"):
            return self.type_of(node)
        if node.tag == "pointer-type-def":
            return f"*{self.type_of(node)}"
        if node.tag == "array-type-def":
            return "".join(f"[{each.get('length')}]" for each in node) + self.type_of(node)
        if node.tag == "function-type":
            return self.signature(node)
        return node.get("name")
