"""Follows requirements through the metadata at hand, to find what is lacking."""

from __future__ import annotations

import re
from typing import Callable, NamedTuple

from ferry_agent.environment.inventory import ANY_VERSION, Distribution
from ferry_agent.environment.requirement import Requirement
from ferry_agent.environment.versions import satisfies

RUNNER = ("pytest", "coverage")
BELOW_SEVEN = re.compile(r"(<=?|===?|~=)[0-6](\..*)?|<7(\.0)*")


class Needs(NamedTuple):
    requirements: list[Requirement]
    constraints: list[Requirement]
    provided: dict[str, str]


class Survey(NamedTuple):
    chosen: list[Distribution]
    # Each with every limit that was met for its name.
    lacking: list[Requirement]
    notes: list[str]


def fits(distribution: Distribution, requirement: Requirement) -> bool:
    if not requirement.url:
        return satisfies(distribution.version, requirement.specifier)
    return distribution.url == requirement.url


def note_on(requirement: Requirement, version: str) -> list[str]:
    known = version not in ("", ANY_VERSION)
    if not requirement.url and (satisfies(version, requirement.specifier) if known else not requirement.specifier):
        return []
    has = f"{requirement.name} {version}" if known else f"its own {requirement.name}"
    return [f"{requirement} was not installed: the target provides {has}, and the tests use that."]


def survey(needs: Needs, candidates: Callable[[Requirement], list[Distribution]]) -> Survey:
    """Takes the first candidate that fits. A limit that turns up late starts the search again, and stays."""
    limits: dict[str, Requirement] = {}

    def narrow(new: Requirement) -> Requirement:
        old = limits.get(new.name, new)
        clauses = sorted({*old.specifier.split(","), *new.specifier.split(",")} - {""})
        limits[new.name] = Requirement(new.name, (), ",".join(clauses), old.url or new.url)
        return limits[new.name]

    for constraint in needs.constraints:
        narrow(constraint)
    while True:
        chosen: dict[str, Distribution] = {}
        lacking: dict[str, Requirement] = {}
        notes: list[str] = []
        followed: set[tuple[str, str]] = set()
        queue = list(needs.requirements)
        for asked in queue:
            if asked.name in needs.provided:
                notes += note_on(asked, needs.provided[asked.name])
                continue
            limit = narrow(asked) if asked.name else asked
            if asked.name in chosen and not fits(chosen[asked.name], limit):
                break
            found = chosen.get(asked.name) or next((one for one in candidates(limit) if fits(one, limit)), None)
            if not found:
                lacking[asked.name or asked.url] = limit
                continue
            chosen[asked.name] = found
            for extra in ("", *asked.extras):
                if (asked.name, extra) not in followed:
                    followed.add((asked.name, extra))
                    queue += found.needs(extra)
        else:
            return Survey(list(chosen.values()), list(lacking.values()), list(dict.fromkeys(notes)))


def without_old_pytest(needs: Needs) -> tuple[Needs, list[str]]:
    """Ferry's plugin needs pytest 7, so a limit below that gives way, with a note."""

    def is_old(one: Requirement) -> bool:
        return one.name == "pytest" and any(map(BELOW_SEVEN.fullmatch, one.specifier.split(",")))

    old = [one for one in needs.requirements + needs.constraints if is_old(one)]
    requirements = [one._replace(specifier=">=7") if one in old else one for one in needs.requirements]
    notes = [f"{one} was not installed: Ferry needs pytest 7 or newer, and the tests use that." for one in old[:1]]
    return Needs(requirements, [one for one in needs.constraints if one not in old], needs.provided), notes


def sparing_the_runner(needs: Needs, present: dict[str, Distribution]) -> Needs:
    """Drops the pins of a pytest and coverage.py that the target has, and of what only they need.

    They are not under test, and another release of pytest gives other ids than the user's own does.
    """

    def reached(requirements: list[Requirement]) -> Survey:
        return survey(Needs(requirements, [], needs.provided), lambda one: candidates_in(present, one))

    runner = reached([one for one in needs.requirements if one.name in RUNNER])
    own = reached([one for one in needs.requirements if one.name not in RUNNER and not one.name.startswith("pytest-")])
    spared = {one.name for one in runner.chosen} - ({one.name for one in own.chosen} - set(RUNNER))
    return needs._replace(constraints=[one for one in needs.constraints if one.name not in spared])


def candidates_in(distributions: dict[str, Distribution], requirement: Requirement) -> list[Distribution]:
    return [distributions[requirement.name]] if requirement.name in distributions else []
