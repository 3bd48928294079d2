"""The examples of the manual run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.M | re.S)

# A shell block with one of these commands builds, installs or tests a checkout. It is not run here:
# the stages of .ci/run do those things.
NEEDS_A_CHECKOUT = re.compile(r"^ *(\S*/)?(make|cmake|pip|git|pytest|bash \.ci/\w+)( |$)", re.M)

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def script(page):
    """The page's examples as one Python program, in which each keeps its line numbers."""
    text = page.read_text("utf-8")
    steps = []
    for block in BLOCK.finditer(text):
        indent, language, code = block.groups()
        code = "\n" * text.count("\n", 0, block.start(3)) + re.sub(f"(?m)^{indent}", "", code)
        if language == "python":
            steps.append(f"exec(compile({code!r}, {str(page)!r}, 'exec'))")
        elif language == "sh" and not NEEDS_A_CHECKOUT.search(code):
            shell = ["bash", "-euxo", "pipefail", "-c", code]
            steps.append(f"__import__('subprocess').run({shell!r}, check=True)")
    return "\n".join(steps)


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    """The anchors of the headings, as GitHub makes them."""
    titles = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.spawns
@pytest.mark.parametrize("page", list(filter(script, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, "-c", script(page)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=900,
        check=False,
    )
    assert done.returncode == 0, done.stderr


@every_page
def test_no_example_escapes_by_its_language(page):
    text = page.read_text("utf-8")
    known = {"python", "sh", "text", "json", "csv", "math", "mermaid"}
    if page.name == "cpp.md":  # tests/embedding builds these
        known |= {"cpp", "cmake"}
    assert {language for _, language, _ in BLOCK.findall(text)} <= known
    assert "```" not in prose(page)


@every_page
def test_links_lead_somewhere(page):
    def exists(link):
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        return target.exists() and (not anchor or anchor in anchors(target))

    links = re.findall(r"\]\((?!\w+:)([^) ]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    assert [link for link in links if not exists(link)] == []


def test_the_readme_links_every_page():
    readme = prose(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []


def test_make_targets_exist():
    targets = re.search(r"^\.PHONY:(.*)", (ROOT / "Makefile").read_text(), re.M)[1].split()
    manual = "\n".join(page.read_text("utf-8") for page in PAGES)
    shell = "\n".join(code for _, language, code in BLOCK.findall(manual) if language == "sh")
    named = re.findall(r"`make ([a-z]+)", manual) + re.findall(
        r"\bmake ([a-z]+)", re.sub("#.*", "", shell)
    )
    assert set(named) <= set(targets)
