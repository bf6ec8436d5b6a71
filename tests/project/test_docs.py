"""The docs' examples run, and their tables name every field."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from headframe import catalog
from tests.support import outside

PAGES = [outside.ROOT / "README.md", *sorted((outside.ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Blocks marked `sh` or `python` are run. Those that install or serve are marked `console`."""
    return re.findall(r"```(sh|python)\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_on_a_page_run_in_order(page, platform, tmp_path):
    outside.program("curl")
    platform.wait_until_ready()
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "no_proxy": "*",
    }
    if page.name not in ("README.md", "access.md"):  # With no server, each command would start a worker of its own.
        environment["HEADFRAME_SERVER"] = platform.grpc
    for language, code in blocks(page):
        here = code.replace("127.0.0.1:50050", platform.grpc).replace(
            "127.0.0.1:8080", platform.state()["gateway"]["http"]
        )
        command = ["bash", "-euo", "pipefail", "-c", here] if language == "sh" else [sys.executable, "-c", here]
        ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
        assert ran.returncode == 0, f"{code}\n{ran.stderr}"


def anchors(page):
    """Name each heading as GitHub does."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


def leads_somewhere(page, link):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    links = re.findall(r"\]\(([^):]+)\)", page.read_text())
    assert [link for link in links if not leads_somewhere(page, link)] == []


@pytest.mark.parametrize("operation", catalog.operations().values(), ids=lambda each: each.key)
def test_a_services_page_names_every_input(operation):
    """An operation may also have a page of its own. Block models are described once, among the file formats."""
    names = [operation.service, operation.name, f"{operation.service}-{operation.name}"]
    if "block_model" in operation.method.input_type.fields_by_name:
        names.append("files")
    page = "".join(each.read_text() for each in PAGES if each.stem in names)
    fields = [field for field in operation.method.input_type.fields if field.name != "options"]
    nested = [
        each
        for field in fields
        if field.message_type and not catalog.is_map(field)
        for each in field.message_type.fields
        if not (field.name == "cycles" and operation.service != "haulage")  # Another service's output, as it stands.
    ]
    assert [field.name for field in fields + nested if f"`{field.name}" not in page] == []
