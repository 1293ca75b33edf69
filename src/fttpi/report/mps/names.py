"""This module names the rows and columns of a mixed-integer program, in a way that every reader of MPS accepts.

A name is the kind of row or column, and then a word for each thing that it stands for, joined by dots:

    ship.SOURCE.DESTINATION[.MODE]        serves.SOURCE.DESTINATION        supply.SOURCE
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.mixed_integer.program import MixedIntegerProgram, RuleSegment, Segment
from fttpi.model.network import Network

_LONGEST_WORD = 32  # This keeps a name of four words within the 160 characters that COIN-OR reads.
_LATIN_LETTER = re.compile(r"LATIN (SMALL|CAPITAL) (?:LETTER|LIGATURE) (?:DOTLESS )?([A-Z]{1,2})(?: WITH .*)?")
_SHARP_S = "\u00df"


class ProgramNames:
    """This class names the rows and columns of a network's program after the network's sites, modes and rules."""

    def __init__(self, network: Network, program: MixedIntegerProgram) -> None:
        self._network = network
        self._program = program
        self._source_words = _distinct_words(network.sources.names, "source")
        self._destination_words = _distinct_words(network.destinations.names, "destination")
        self._route_words = self._words_of_open_routes()

    def of_columns(self) -> list[str]:
        """Return a different name for each column."""
        return [name for segment in self._program.column_segments for name in self._of_segment(segment)]

    def of_rows(self) -> list[str]:
        """Return a name for each row. Two rows of the rules may share one, if their labels are spelled alike."""
        names = []
        for segment in self._program.row_segments:
            names += self._of_rule(segment) if isinstance(segment, RuleSegment) else self._of_segment(segment)
        return names

    def _of_segment(self, segment: Segment) -> list[str]:
        """Return a name for each member of a segment: the segment's kind, and then the member's own words."""
        match segment.per:
            case "program":
                return [segment.kind]
            case "source":
                words = picked(self._source_words, segment.members)
            case "destination":
                words = picked(self._destination_words, segment.members)
            case "pair":
                words = self._pair_words(*np.divmod(segment.members, len(self._destination_words)))
            case "route":
                words = picked(self._route_words, self._program.routes.searchsorted(segment.members))
        return [f"{segment.kind}.{word}" for word in words]

    def _of_rule(self, segment: RuleSegment) -> list[str]:
        """Return a name for each row of a rule, from its label. A destination has the same word as in other names."""
        destination_words = dict(zip(self._network.destinations.names, self._destination_words))

        def word_for(part: Hashable) -> str:
            return destination_words.get(part) or _ascii_word(part) or "unnamed"

        return [".".join(map(word_for, segment.rule.label(row))) for row in segment.members.tolist()]

    def _words_of_open_routes(self) -> list[str]:
        """Return SOURCE.DESTINATION for each of the program's routes, followed by .MODE if there are modes."""
        routes, open_routes = self._network.routes, self._program.routes
        pair_words = self._pair_words(*routes.ends(open_routes))
        if routes.mode is None:
            return pair_words
        mode_words = picked(_distinct_words(routes.modes, "mode"), routes.mode.take(open_routes).astype(np.intp))
        return list(map(".".join, zip(pair_words, mode_words)))

    def _pair_words(self, sources: Indices, destinations: Indices) -> list[str]:
        """Return SOURCE.DESTINATION for each source and the destination beside it."""
        source_words = picked(self._source_words, sources)
        destination_words = picked(self._destination_words, destinations)
        return list(map(".".join, zip(source_words, destination_words)))


def picked(texts: list[str], places: Indices) -> list[str]:
    """Return the text at each of the places, as `texts[places]` would for an array."""
    return [texts[place] for place in places.tolist()]


def made_unique(names: Iterable[str]) -> list[str]:
    """Return the names with `__2` added to the second use of a name, `__3` to the third, and so on.

    A number is skipped if it would give a name that is in the list already.
    """
    unique_names = list(names)
    taken = set(unique_names)
    if len(taken) == len(unique_names):
        return unique_names
    uses: dict[str, int] = {}
    for place, name in enumerate(unique_names):
        uses[name] = uses.get(name, 0) + 1
        if uses[name] > 1:
            while f"{name}__{uses[name]}" in taken:
                uses[name] += 1
            unique_names[place] = f"{name}__{uses[name]}"
    return unique_names


def _distinct_words(names: Sequence[Hashable], noun: str) -> list[str]:
    """Return a different word for each name. A name with no Latin letter or digit gets the noun and its position."""
    return made_unique(_ascii_word(name) or f"{noun}_{position}" for position, name in enumerate(names))


def _ascii_word(name: Hashable) -> str:
    """Return the name in ASCII letters, digits and underscores, which may leave nothing of it.

    A long name loses its middle and keeps its end, where names that are alike often differ.
    """
    text = str(name)
    if not text.isascii():
        decomposed = unicodedata.normalize("NFKD", text.replace(_SHARP_S, "ss"))
        text = "".join(map(_plain_letter, decomposed))
    word = "_".join(re.findall("[A-Za-z0-9]+", text))
    half = _LONGEST_WORD // 2
    return word if len(word) <= _LONGEST_WORD else f"{word[: half - 1]}_{word[-half:]}"


def _plain_letter(character: str) -> str:
    """Return nothing for an accent, the bare letter for a Latin one with a stroke, and any other character as it is."""
    if unicodedata.combining(character):
        return ""
    match = _LATIN_LETTER.fullmatch(unicodedata.name(character, ""))
    if match is None:
        return character
    letter_case, letters = match.groups()
    return letters.lower() if letter_case == "SMALL" else letters
