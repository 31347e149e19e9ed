"""Lays the site out like the repository, so that one link works in both, and adds the reference."""

import re
from importlib import import_module
from pathlib import Path

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
TARGET = re.compile(r'(?:\]\(|<img src=")([^)#"]+)')


def on_files(files, config):
    theme = [file for file in files if file.src_dir != config.docs_dir]
    sources = {*PAGES, ROOT / "docs/building/site.css"}
    sources.update(path for page in PAGES for path in _linked_files(page))
    copied = [
        File(path.relative_to(ROOT).as_posix(), str(ROOT), config.site_dir, False)
        for path in sorted(sources)
    ]
    [pages] = [section["Reference"] for section in config.nav if "Reference" in section]
    made = [File.generated(config, page, content=_reference(Path(page).stem)) for page in pages]
    return Files([*theme, *copied, *made])


def _linked_files(page):
    paths = [page.parent / target for target in TARGET.findall(page.read_text("utf-8"))]
    return [path.resolve() for path in paths if path.is_file()]


def _reference(module):
    names = sorted(import_module(module).__all__, key=lambda name: (name[0].isupper(), name))
    return "\n\n".join([f"# {module}", *(f"::: {module}.{name}" for name in names)])
