"""The manual's walk-throughs, run as they are written."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.hh_mpc.processes import ROOT, TOP

DOCS = ROOT / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    return [shlex.split(line.removesuffix(" &"), comments=True)[1:] for line in lines]


def test_the_worked_example(start, run_here, port):
    pytest.importorskip("matplotlib")
    page = (DOCS / "example.md").read_text("utf-8")
    shutil.copytree(DOCS / "example", ".", dirs_exist_ok=True)
    guess, check, job, south, north = commands(page)
    seen = [Path("north.csv").read_text("cp1252"), Path("south.json").read_text()]
    seen += [*run_here(*guess, status=2), *run_here(*check), *run_here(*job)]
    peer = start(*south, "-B", port - 1)
    seen += run_here(*north, "-B", port - 1)
    assert "3,146.35" in peer.printed()
    shown = {line for block in blocks(page, "text") for line in block.splitlines()} - {"..."}
    assert len(shown) > 15 and not shown - set("\n".join(seen).splitlines())
    assert Path("best.png").read_bytes().startswith(b"\x89PNG")


def test_the_four_steps_with_a_partner(start, run_here, port):
    page = (DOCS / "partner.md").read_text("utf-8").partition("\n## ")[0]
    page = re.sub(r"-P \w+\.example", f"-P localhost:{port}", page)
    Path("a.csv").rename("acme.csv")
    Path("b.csv").rename("bolt.csv")
    *preparation, acme, bolt = commands(page)
    for command in preparation:
        run_here(*command)
    peer = start(*bolt)
    for table in (run_here(*acme)[0], peer.printed()):
        assert re.findall(r"(?m)^\d  (.+?) +(\d+)$", table) == [(k, str(v)) for k, v in TOP]


@pytest.mark.parametrize("page", [ROOT / "README.md", *DOCS.glob("*.md")], ids=lambda p: p.name)
def test_every_link_leads_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
