"""The docs' files, programs and commands are run as a reader would, page by page."""

import re
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import typer

import minifleet
from minifleet.stack import registry
from minifleet.ui.cli import build_app
from stage import minifleet as run_minifleet

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# The others need ROS, a screen, hardware or minutes, and have tests of their own. They are parsed.
RUN = {"sim", "plan", "export", "kalman", "plot", "replay"}


def name(path):
    return str(path.relative_to(ROOT))


def run_python(*arguments, folder):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def follow_command(words, folder):
    words = words[: words.index(">")] if ">" in words else words
    if words[:3] == ["ros2", "launch", "minifleet_ros"]:
        assert (ROOT / "launch" / words[3]).exists()
    elif words[:1] == ["make"]:
        assert f"\n{words[1]}:" in (ROOT / "Makefile").read_text()
    elif words and Path(words[0]).name == "minifleet" and words[1] in RUN:
        done = run_minifleet(*words[1:], cwd=folder)
        assert done.returncode == 0, (words, done.stderr)
    elif words and Path(words[0]).name == "minifleet":
        command = typer.main.get_command(build_app()).commands[words[1]]
        command.make_context(words[1], words[2:])


@pytest.mark.parametrize("page", [p for p in PAGES if "```" in p.read_text()], ids=name)
def test_what_a_page_shows_works(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.S | re.M):
        if language != "sh" and (file := re.match(r"# ([\w.]+\.\w+)\n", code)):
            (tmp_path / file[1]).write_text(code)
        elif language == "python":
            run_python("-c", code, folder=tmp_path)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                follow_command(shlex.split(line, comments=True), tmp_path)


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=name)
def test_an_example_runs(example, tmp_path):
    run_python(example, folder=tmp_path)


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text()):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists():
                broken.append((name(page), link))
            elif anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
                if anchor not in [re.sub(r"[^\w\- ]", "", h).replace(" ", "-") for h in headings]:
                    broken.append((name(page), link))
    assert not broken


def test_every_command_is_in_the_reference():
    reference = (ROOT / "docs" / "commands.md").read_text()
    commands = typer.main.get_command(build_app()).commands
    assert [command for command in commands if f"`{command}" not in reference] == []


def test_the_reference_is_that_of_the_code(tmp_path):
    written = run_python(ROOT / "scripts" / "reference.py", folder=tmp_path)
    assert (ROOT / "docs" / "reference.md").read_text() == written, "run `make reference`"


def test_the_reference_has_every_key_of_a_report():
    scenario = replace(minifleet.load_scenario("whole_lab"), duration=8)
    told, reference = (
        minifleet.report(minifleet.simulate(scenario)),
        (ROOT / "docs" / "reference.md").read_text(),
    )
    keys = {key for part in (told, *told["orders"], *told["vehicles"].values()) for key in part}
    assert len(keys) > 40
    assert [key for key in keys if f"| `{key}` |" not in reference] == []


def test_the_table_of_components_has_each_with_its_orders():
    rows = re.findall(r"^\| `(\w+)` (.*)", (ROOT / "docs" / "components.md").read_text(), re.M)
    for name in (*registry.VEHICLE, *registry.ROOM):
        component = registry.find_component(name, registry.VEHICLE | registry.ROOM)
        assert all(f"`{kind.do}`" in dict(rows)[name] for kind in component.orders), name


def test_every_message_on_the_page_of_failures_is_one_of_ours():
    source = " ".join(path.read_text() for path in (ROOT / "src" / "minifleet").rglob("*.py"))
    cells = re.findall(r"^\| (.*?) \|", (ROOT / "docs" / "failures.md").read_text(), re.M)
    quoted = [
        part.strip()
        for cell in cells
        for text in re.findall('"(.*?)"', cell)
        for part in text.split("…")
    ]
    assert len(quoted) > 30
    assert [words for words in quoted if words not in source] == []


def test_a_page_shows_an_example_as_it_is():
    assert (ROOT / "examples" / "pure_pursuit.py").read_text() in (
        ROOT / "docs" / "experiments.md"
    ).read_text()


def test_every_public_name_can_be_imported():
    assert all(getattr(minifleet, public) for public in minifleet.__all__)
    assert "Planner" in minifleet.__all__
