"""Tells notebooks from other files, cheaply enough for a project that has none."""

from __future__ import annotations

import codecs
import os

HEADER = "# Databricks notebook source"


def encoding_of(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8-sig"


def is_notebook(path: str) -> bool:
    if not path.endswith(".py"):
        return path.endswith(".ipynb")
    try:
        with open(path, "rb", buffering=0) as file:
            start = file.read(256)
    except OSError:
        return False
    return [line.rstrip() for line in start.decode(encoding_of(start), "replace").splitlines()[:1]] == [HEADER]


def has_test_name(path: str) -> bool:
    stem = os.path.splitext(os.path.basename(path))[0].lower()
    return stem.startswith("test_") or stem.endswith("_test")
