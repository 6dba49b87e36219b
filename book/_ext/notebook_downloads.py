"""Offer each executed chapter as a notebook; the theme does so only for Markdown sources."""

import shutil
from pathlib import Path


def offer(app, page, template, context, doctree):
    executed = Path(app.outdir).parent / "jupyter_execute" / f"{page}.ipynb"
    if executed.exists():
        copy = Path(app.outdir) / "_sources" / f"{page}.ipynb"
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(executed, copy)
        context["ipynb_source"] = f"{page}.ipynb"


def setup(app):
    app.connect("html-page-context", offer)
    return {"parallel_read_safe": True}
