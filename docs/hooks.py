"""MkDocs hooks that make a site of pages which are written to be read in the repository."""

import re
from pathlib import Path

import griffe
from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
TOP_PAGES = {
    "index.md": "README.md",
    "CHANGELOG.md": "CHANGELOG.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
}

_FORMULA = re.compile(r"^```math\n(.*?)^```", re.M | re.S)
_SCRIPT = re.compile(r"^\[(\w+\.py)\]\S+ prints$", re.M)


class WithoutInnerMembers(griffe.Extension):
    """Leaves out of the reference the members that are for the library's own layers."""

    def on_class_members(self, *, cls, **_):
        for name, member in list(cls.members.items()):
            docstring = None if member.is_alias else member.docstring
            if docstring and docstring.value.startswith("Inner:"):
                cls.del_member(name)


def on_files(files, config):
    """Add the pages at the top of the repository, and the examples."""
    sources = TOP_PAGES | {f"examples/{p.name}": p for p in (ROOT / "examples").glob("*.p*")}
    for name, source in sources.items():
        files.append(File.generated(config, name, abs_src_path=str(ROOT / source)))
    return files


def on_page_markdown(text, page, **_):
    """Move links to where their files now are, show the gallery's scripts, and typeset formulas."""
    text = _SCRIPT.sub(_listing, text).replace("(../examples/", "(examples/")
    if page.file.src_uri in TOP_PAGES:
        text = text.replace("(docs/", "(").replace('src="docs/', 'src="')
    return _FORMULA.sub(lambda found: convert(found[1], display="block"), text)


def _listing(found):
    """A script up to the part that draws its picture, and then the line that names it."""
    source = (ROOT / "examples" / found[1]).read_text(encoding="utf-8")
    shown = source.partition('\nif "--picture"')[0].replace("import sys\n", "")
    shown = shown.replace("\n\n\nimport", "\n\nimport")
    return f"```python\n{shown}```\n\n{found[0]}"
