"""The manual's commands work, and print what it shows.

docs/development/contributing.md says how a page marks its commands, output and files.
"""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import manual
import pytest
from workspaces import Result, zinsrisk

DEMO = "zinsrisk-demo"
NOT_RUN = re.compile(r"<!-- not run: [^>]+ -->$")
FILE = re.compile(r"(Save this as|Add this to) `([^`]+)`:$")


def is_run(block):
    return block.language == "sh" and not NOT_RUN.search(block.introduction)


def run_command(line):
    program, *arguments = shlex.split(line, comments=True)
    assert not {"|", "&&", ";", "<"} & set(arguments), "only plain commands can be run"
    target = None
    if arguments[-2:-1] == [">"]:
        *arguments, _, target = arguments
    if program == "zinsrisk":
        result = zinsrisk(*arguments)
    else:
        done = subprocess.run([program, *arguments], capture_output=True, text=True, check=False)
        result = Result(done.returncode, done.stdout, done.stderr)
    stated = re.search(r"# exits with (\d+)", line)
    assert result.status == (int(stated[1]) if stated else 0), f"{line}\n{result.out}{result.err}"
    if target:
        Path(target).write_text(result.out, "utf-8")
        return result.err
    return result.out + result.err


def run_block(block):
    lines = map(str.strip, block.code.replace("\\\n", "").splitlines())
    return "".join(run_command(line) for line in lines if line and not line.startswith("#"))


def write_file(path, code, append):
    path.parent.mkdir(parents=True, exist_ok=True)
    before = path.read_text("utf-8").rstrip("\n") + "\n" if append else ""
    path.write_text(before + code, "utf-8")


def check_output(block, printed):
    shown = [line.rstrip() for line in block.code.splitlines() if line.strip() != "..."]
    if missing := [line for line in shown if line not in printed]:
        report = [f"The block at line {block.line} shows:", *missing, "But it printed:", printed]
        pytest.fail("\n".join(report), pytrace=False)


def follow(text):
    """Do in the current folder what a page tells its reader to do."""
    printed = ""
    for block in manual.blocks(text):
        if NOT_RUN.search(block.introduction):
            printed = None if block.language == "sh" else printed
        elif file := FILE.search(block.introduction):
            write_file(Path(file[2]), block.code, append=file[1] == "Add this to")
        elif block.language == "sh":
            printed = run_block(block)
        elif block.language == "text" and printed is not None:
            check_output(block, printed)


WITH_COMMANDS = {
    path.stem: text for path, text in manual.PAGES.items() if any(map(is_run, manual.blocks(text)))
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty current folder, which is removed afterwards because a demo is large."""
    path = tmp_path / "reader"
    path.mkdir()
    monkeypatch.chdir(path)
    yield path
    shutil.rmtree(path, ignore_errors=True)


@pytest.mark.parametrize("page", WITH_COMMANDS)
def test_page(page, folder, demo):
    (folder / "docs").symlink_to(manual.DOCS)
    if DEMO in WITH_COMMANDS[page]:
        shutil.copytree(demo.path, folder / DEMO)
    follow(WITH_COMMANDS[page])


WRITTEN = "Save this as `a/b`:\n```\none\n```\nAdd this\nto `a/b`:\n```\ntwo\n```\n"


def test_files_are_written_and_what_is_marked_is_not_run(folder):
    follow(
        WRITTEN
        + "```sh\ncat a/b > c\nfalse  # exits with 1\n```\n"
        + "<!-- not run: it removes the file -->\n```sh\nrm c\n```\n```text\nunseen\n```\n"
    )
    assert (folder / "c").read_text() == "one\ntwo\n"


@pytest.mark.parametrize(
    "wrong",
    [
        "```sh\ncat a/b\n```\n```text\none\n...\nthree\n```",
        "```sh\ncat a/b\n```\n```sh\ntrue\n```\n```text\none\n```",
        "```sh\ncat a/c\n```",
        "```sh\ncat a/b  # exits with 3\n```",
    ],
    ids=["other_line", "earlier_line", "fails", "succeeds"],
)
def test_a_mistake_is_noticed(wrong, folder):
    with pytest.raises((AssertionError, pytest.fail.Exception)):
        follow(WRITTEN + wrong)
