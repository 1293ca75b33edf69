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
        return [name for segment in self._program.column_segments for name in self._segment_names(segment)]

    def of_rows(self) -> list[str]:
        """Return a name for each row. Two rows of the rules may share one, if their labels are spelled alike."""
        names = []
        for segment in self._program.row_segments:
            names += self._rule_row_names(segment) if isinstance(segment, RuleSegment) else self._segment_names(segment)
        return names

    def _segment_names(self, segment: Segment) -> list[str]:
        """Return an MPS name for each row or column of a segment, such as "supply.North".

        That is the segment's kind, and then the words for the site, pair or route that the row or column stands for.
        """
        match segment.per:
            case "program":
                return [segment.kind]
            case "source":
                words = texts_at(self._source_words, segment.members)
            case "destination":
                words = texts_at(self._destination_words, segment.members)
            case "pair":
                sources, destinations = np.divmod(segment.members, len(self._destination_words))
                words = self._pair_words(sources, destinations)
            case "route":
                indices_in_program = self._program.routes.searchsorted(segment.members)
                words = texts_at(self._route_words, indices_in_program)
        return [f"{segment.kind}.{word}" for word in words]

    def _rule_row_names(self, segment: RuleSegment) -> list[str]:
        """Return an MPS name for each row of a rule: the parts of the row's label, in ASCII and joined by dots.

        A part that is a destination's name is spelled as it is in the names of the other rows and columns.
        """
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
        mode_of_route = routes.mode.take(open_routes).astype(np.intp)
        mode_words = texts_at(_distinct_words(routes.modes, "mode"), mode_of_route)
        return list(map(".".join, zip(pair_words, mode_words)))

    def _pair_words(self, sources: Indices, destinations: Indices) -> list[str]:
        """Return SOURCE.DESTINATION for each source and the destination beside it."""
        source_words = texts_at(self._source_words, sources)
        destination_words = texts_at(self._destination_words, destinations)
        return list(map(".".join, zip(source_words, destination_words)))


def texts_at(texts: list[str], indices: Indices) -> list[str]:
    """Return the text at each of the indices, as `texts[indices]` would for an array."""
    return [texts[index] for index in indices.tolist()]


def make_unique(names: Iterable[str]) -> list[str]:
    """Return the names with `__2` added to the second use of a name, `__3` to the third, and so on.

    A number is skipped if it would give a name that is in the list already.
    """
    unique_names = list(names)
    taken = set(unique_names)
    if len(taken) == len(unique_names):
        return unique_names
    uses: dict[str, int] = {}
    for index, name in enumerate(unique_names):
        uses[name] = uses.get(name, 0) + 1
        if uses[name] > 1:
            while f"{name}__{uses[name]}" in taken:
                uses[name] += 1
            unique_names[index] = f"{name}__{uses[name]}"
    return unique_names


def _distinct_words(names: Sequence[Hashable], noun: str) -> list[str]:
    """Return a different ASCII word for each name. One with no Latin letter or digit becomes, say, "source_3"."""
    return make_unique(_ascii_word(name) or f"{noun}_{position}" for position, name in enumerate(names))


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
