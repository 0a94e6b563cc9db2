import pkgutil
import sys
from dataclasses import dataclass

from words import eager


@dataclass
class Box:
    value: int


def every_word(_):
    from words import lazy

    words = [eager.WORD, lazy.WORD, pkgutil.get_data("words", "word.txt").decode().strip()]
    first_seen = vars(sys).setdefault("first_word", eager.WORD)
    return " ".join([*words, first_seen, lazy.__file__])
