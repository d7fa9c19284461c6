import re
import shlex
from pathlib import Path

import pytest

from docs import make_reference
from tests.scenarios import CABIN, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def commands(page):
    return re.findall(r"^ *\$ sunloop (.+)$", page.read_text(encoding="utf-8"), flags=re.MULTILINE)


def test_the_scenario_reference_is_current():
    assert [
        path.name for path, text in make_reference.pages().items() if path.read_text(encoding="utf-8") != text
    ] == []


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_the_commands_shown_work(cli, page):
    if not commands(page)[0].startswith("init"):
        cli("init", "cabin.toml", "--template", "cabin")
    for command in commands(page):
        hurry = ["--speed", "1e6"] if command.startswith("hil run") else []
        assert cli(*shlex.split(command), *hurry).status == 0, command


def test_the_python_shown_works(cli, capsys):
    Path("cabin.toml").write_bytes(CABIN.read_bytes())
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/commands.md").read_text(encoding="utf-8"), re.DOTALL)[1], {})
    cost, lowest_soc = map(float, capsys.readouterr().out.split())
    assert cost > 0
    assert 0.1 <= lowest_soc <= 1


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
