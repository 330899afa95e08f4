"""Each message has a template in each language, which takes the parameters that it is given."""

import ast
import pickle
import tomllib
from datetime import date
from pathlib import Path
from string import Formatter

import numpy as np
from zinsrisk.report.language import translated, use_language
from zinsrisk.schemas.messages.message import Message, templates

ROOT = Path(__file__).parents[2]
LANGUAGES = {path.stem for path in ROOT.glob("report/languages/*.toml")}


def fields_of(template):
    forms = template if isinstance(template, list) else [template]
    names = {name for form in forms for _, name, _, _ in Formatter().parse(form) if name}
    return names | ({"count"} if isinstance(template, list) else set())


def calls():
    """The code and the parameters' names of each `Message(...)` in the source."""
    for layer in ("analytics", "decisions", "inputs", "schemas", "tasks", "warehouse"):
        for path in (ROOT / layer).rglob("*.py"):
            if path.parent.name not in ("messages", "notifications"):
                for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Message":
                        assert isinstance(node.args[0], ast.Constant), (path, node.lineno)
                        yield node.args[0].value, {keyword.arg for keyword in node.keywords}


def test_each_code_is_declared_once_and_has_every_language():
    files = ROOT.glob("schemas/messages/*.toml")
    assert sum(len(tomllib.loads(path.read_text("utf-8"))) for path in files) == len(templates())
    assert [code for code, texts in templates().items() if texts.keys() != LANGUAGES] == []


def test_each_message_gives_exactly_the_parameters_of_its_templates():
    wrong = [
        (code, language)
        for code, names in calls()
        for language in LANGUAGES
        if code not in templates() or fields_of(templates()[code][language]) != names
    ]
    assert wrong == []


def test_each_template_is_used():
    assert templates().keys() - {code for code, _ in calls()} == set()


def test_a_message_survives_the_store_and_a_worker_and_keeps_users_text():
    names = Message("and_more", names=["{A}", date(2025, 3, 12), 0.5], count=np.int64(1234))
    message = Message("in_file", file="1,5.csv", detail=names)
    assert message == "1,5.csv: {A}, 2025-03-12, 0.5 and 1,234 more"
    german = "1,5.csv: {A}, 12.03.2025, 0,5 und 1.234 weitere"
    with use_language("de", {str(message): message.to_json()}):
        assert translated(pickle.loads(pickle.dumps(message))) == german
        assert translated(str(message)) == german
        assert translated(Message("in_file", file="b", detail=str(message))) == f"b: {german}"
        assert translated("stored by an earlier release") == "stored by an earlier release"
