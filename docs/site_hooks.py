"""Makes the site's home page, navigation, examples and API reference from what already exists."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text(encoding="utf-8")
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
PACKAGES = sorted(
    path.parent.name
    for path in ROOT.glob("cardiosleep/*/__init__.py")
    if path.parent.name not in ("batch", "cli")
)
STUDIES = sorted(path.stem for path in ROOT.glob("cardiosleep/studies/[a-z]*.py"))
MODULES = [*PACKAGES, *(f"studies.{name}" for name in STUDIES)]


def on_config(config: Any) -> None:
    """Take the navigation from the README's table of pages."""
    guide = [
        {
            topic: [
                {title[0].upper() + title[1:]: page}
                for title, page in re.findall(r"\[(.+?)\]\(docs/(.+?)\)", links)
            ]
        }
        for topic, links in re.findall(
            r"^\| (.+?) \| (\[.+) \|$", README.partition("## Documentation")[2], re.M
        )
    ]
    config.nav = [
        {"Home": "index.md"},
        *guide,
        {"Examples": [f"examples/{path.stem}.md" for path in EXAMPLES]},
        {"API reference": [{name: f"api/{name}.md"} for name in MODULES]},
    ]


def on_files(files: Any, config: Any) -> None:
    """Add the pages that are not in this folder."""
    home = README.replace("](docs/", "](").replace("](examples)", "](examples/compose.py)")
    pages = {"index.md": re.sub(r"\[(\w+)\]\(LICENSE\)", r"\1", home)}
    for path in EXAMPLES:
        code = path.read_text(encoding="utf-8")
        pages[f"examples/{path.stem}.md"] = f"# {path.name}\n\n```python\n{code}```\n"
    for name in MODULES:
        pages[f"api/{name}.md"] = f"# cardiosleep.{name}\n\n::: cardiosleep.{name}\n"
    for uri, content in pages.items():
        files.append(File.generated(config, uri, content=content))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Point links to example scripts at their pages."""
    return re.sub(r"\]\((?:\.\./)?((?:\.\./)*examples/\w+)\.py\)", r"](\1.md)", markdown)
