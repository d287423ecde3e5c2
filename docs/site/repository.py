"""A MkDocs hook that brings into the site whatever the pages link to elsewhere in the repository.

Links are written as they work in a clone. README.md becomes the front page, a notebook or a source file
becomes a page beside a copy to download, and any other file is copied.
"""

import os
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).parents[2].resolve()
DOCS, README = ROOT / "docs", ROOT / "README.md"
LANGUAGES = {".py": "python", ".cpp": "cpp", ".h": "cpp", ".toml": "toml", ".cff": "yaml", ".sh": "sh"}
_LINK_TARGET = re.compile(r"(?<=\]\()[^)#:\s]+(?=[)#])")


def _site_path(path: Path) -> str:
    if path == README:
        return "index.md"
    return path.relative_to(DOCS if path.is_relative_to(DOCS) else ROOT).as_posix()


def _page_path(path: Path) -> str | None:
    """Where the page that shows a file is, if it has one."""
    if path.suffix == ".md":
        return _site_path(path)
    return f"{_site_path(path)}.md" if path.suffix in (".ipynb", *LANGUAGES) else None


class _Site:
    def __init__(self, files: Files, config: MkDocsConfig) -> None:
        self._files, self._config = files, config
        self._seen: set[Path] = set()

    def include(self, path: Path) -> str:
        """Adds a file with all that it links to, and returns where a link to it should lead."""
        page = _page_path(path)
        if path not in self._seen:
            self._seen.add(path)
            if page != _site_path(path):
                self._add(_site_path(path), path.read_bytes())
            if page:
                self._add(page, self._markdown(path, page))
        return page or _site_path(path)

    def _add(self, site_path: str, content: str | bytes) -> None:
        if stored := self._files.get_file_from_path(site_path):
            self._files.remove(stored)
        # Only a page of docs/ must have a place in the navigation.
        inclusion = stored.inclusion if stored else InclusionLevel.NOT_IN_NAV
        self._files.append(File.generated(self._config, site_path, content=content, inclusion=inclusion))

    def _markdown(self, path: Path, page: str) -> str:
        if path.suffix == ".md":
            return self._relinked(path.read_text("utf-8"), path, page)
        download = f'<a href="{path.name}" download>Download {path.name}</a>'
        if path.suffix == ".ipynb":
            return f"{self._relinked(self._notebook(path, page), path, page)}\n\n{download}\n"
        source = f"````{LANGUAGES[path.suffix]}\n{path.read_text('utf-8')}````"
        return f"# {path.relative_to(ROOT).as_posix()}\n\n{download}\n\n{source}\n"

    def _notebook(self, path: Path, page: str) -> str:
        from nbconvert import MarkdownExporter

        text, resources = MarkdownExporter().from_filename(str(path), {"unique_key": path.stem})
        for name, picture in resources["outputs"].items():
            self._add(posixpath.join(posixpath.dirname(page), name), picture)
        return text

    def _relinked(self, text: str, path: Path, page: str) -> str:
        def target(found: re.Match[str]) -> str:
            linked = Path(os.path.normpath(path.parent / found[0]))
            if not (linked.is_relative_to(ROOT) and os.path.isfile(linked)):
                return found[0]  # MkDocs reports it, if it is a link
            return posixpath.relpath(self.include(linked), posixpath.dirname(page) or ".")

        return _LINK_TARGET.sub(target, text)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    site = _Site(files, config)
    pages = [DOCS / file.src_uri for file in files.documentation_pages()]
    for path in (README, *filter(Path.is_file, pages), *sorted(ROOT.glob("notebooks/*.ipynb"))):
        site.include(path)
    return files
