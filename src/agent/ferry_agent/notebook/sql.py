"""Sends a `%sql` cell to Spark, which takes one statement at a time."""

from __future__ import annotations

import re
from typing import Any, Iterator, Mapping

TOKEN = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`|--[^\n]*|/\*.*?\*/|(?<![\w:]):\w+|\w+|.""", re.S)
WIDGET = re.compile(r"\$\{(\w+)\}|\$(\w+)")
CHECKS = {"assert_true", "raise_error"}
SHOWN_ROWS = 10_000


def statements(text: str) -> Iterator[list[str]]:
    """Each as its tokens."""
    tokens: list[str] = []
    for token in [*TOKEN.findall(text), ";"]:
        if token != ";":
            tokens.append(token)
            continue
        if any(one.strip() and not one.startswith(("--", "/*")) for one in tokens):
            yield tokens
        tokens = []


def run_sql(spark: Any, text: str, widgets: Mapping[str, str]) -> object:
    """The last statement's result. Widgets fill `${name}`, `$name` and `:name`."""
    result = None
    for tokens in statements(WIDGET.sub(lambda match: widgets.get(match[1] or match[2], match[0]), text)):
        arguments = {name: value for name, value in widgets.items() if f":{name}" in tokens}
        query = "".join(tokens).strip()
        result = spark.sql(query, args=arguments) if arguments else spark.sql(query)
        if CHECKS & {token.lower() for token in tokens}:
            check(result)
    return result


def check(result: Any) -> None:
    """Spark evaluates a query only when its rows are asked for, as Databricks does to show them."""
    __tracebackhide__ = True
    try:
        result.take(SHOWN_ROWS)
    except Exception as error:
        without_java_stack = str(error).partition("\n\tat ")[0]
        raise AssertionError(without_java_stack.strip()) from error
