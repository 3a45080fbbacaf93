"""Chapter 08 for one case, as a single HTML page without code, scripts or links to anywhere."""

import html
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
from nbconvert.filters import markdown2html_mistune

from gridstudies import __version__
from gridstudies.errors import StudyError
from gridstudies.files import BUNDLE
from gridstudies.workbook.runner import execute, load

CHAPTER = BUNDLE / "notebooks" / "08_your_own_network.ipynb"
LESSON = "lesson"  # the tag of the cells that teach, and are not about the reader's case

PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 54em; margin: 2em auto;
  padding: 0 1em; }}
h2 {{ margin-top: 2em; border-bottom: 1px solid #ddd; }}
.anchor-link {{ display: none; }}
pre {{ background: #f5f5f5; padding: 0.7em; font-size: 0.85em; white-space: pre-wrap;
  overflow-wrap: anywhere; }}
img {{ max-width: 100%; margin-top: 1em; }}
.result {{ overflow-x: auto; }}
table {{ border: 0; border-collapse: collapse; font-size: 0.85em; }}
th, td {{ border: 0; padding: 0.2em 0.7em; text-align: right; }}
tbody tr:nth-child(odd) {{ background: #f5f5f5; }}
</style>
</head>
<body>
<h1>{title}</h1>
<p>A first look at this network, by gridstudies {version}.</p>
{body}
</body>
</html>
"""


def report_html(title: str, parameters: Mapping[str, Any]) -> str:
    """Run the chapter, without its lessons, with these parameters."""
    notebook = load(CHAPTER)
    notebook.cells = [c for c in notebook.cells if LESSON not in c.metadata.get("tags", [])]
    with tempfile.TemporaryDirectory() as folder:
        nbformat.write(notebook, path := Path(folder) / CHAPTER.name)
        run = execute(path, parameters, progress=True)
    if run.error:
        raise StudyError(run.error)
    parts = []
    for cell in run.notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(markdown2html_mistune(cell.source))
        parts += map(_output_html, cell.get("outputs", []))
    return PAGE.format(title=html.escape(title), version=__version__, body="\n".join(parts))


def _output_html(output: Any) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = html.escape(output.metadata.get("image/png", {}).get("alt", ""))
        return f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"].strip()}">'
    if "text/html" in data:
        return f'<div class="result">{data["text/html"]}</div>'
    if "text/markdown" in data:
        return markdown2html_mistune(data["text/markdown"])
    return f"<pre>{html.escape(output.get('text') or data.get('text/plain', ''))}</pre>"
