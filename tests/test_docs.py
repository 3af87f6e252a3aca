import re
from pathlib import Path

import pytest

import engine

ROOT = Path(__file__).parent.parent


def test_the_api_example_prints_what_it_says(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text("utf-8"), re.DOTALL)[1]
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"# (.*)", example)


@pytest.mark.parametrize("name", engine.__all__)
def test_every_export_loads_and_is_documented(name):
    assert getattr(engine, name).__name__ == name
    assert f"`{name}" in (ROOT / "docs/api.md").read_text("utf-8")


def test_links_between_pages_lead_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    links = [
        page.parent / link
        for page in pages
        for link in re.findall(r"\]\(([\w./-]+)", page.read_text("utf-8"))
    ]
    assert len(links) > 20
    assert [link for link in links if not link.exists()] == []
