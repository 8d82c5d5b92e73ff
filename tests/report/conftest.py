import html
import re

import pytest


@pytest.fixture
def both(tmp_path):
    """``both(analysis)`` gives the terminal's text and the page's, each on one line."""

    def render(analysis):
        analysis.save(tmp_path, force=True, figures=False)
        page = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<main>")[2]
        page = html.unescape(re.sub("<[^>]*>", " ", page))
        return " ".join(analysis.details().split()), " ".join(page.split())

    return render
