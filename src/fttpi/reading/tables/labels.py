"""Matching a table's labels to the names of sites and modes, and what an unknown name may have meant."""

from __future__ import annotations

import datetime
import difflib
import keyword
import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.routes import Routes, Sites
from fttpi.reading.tables.forms import Coordinates

_MIDNIGHT = re.compile(r"(\d{4}-\d\d-\d\d)[ T]00:00:00")
_RENAMED = re.compile(r"_\d+")  # what a named tuple calls a field whose own name is no Python identifier
_NAMING = re.compile(r"(.*[ _])?(name|id|index|label|site|source|origin|destination)s?", re.I)
_BY_TEXT: WeakKeyDictionary[Sites, dict[str, int]] = WeakKeyDictionary()

Labels = TypeVar("Labels")

_SLIP = 0.7  # the likeness of two words, from which one may be a slip for the other
_NEAREST = 5  # names, by their likeness as a whole, that are looked at word by word
_LISTED = 12


def position(sites: Sites, label: Any, by_text: bool = False) -> int:
    """-1 for no site. A date matches the same date in any type; with `by_text`, "7" matches 7, " A" matches "A"."""
    try:
        found = sites.position.get(label, -1)
    except TypeError:
        return -1
    if found >= 0 or is_blank(label):
        return found
    if sites not in _BY_TEXT:
        _BY_TEXT[sites] = _positions_by_text(sites)
    found = _BY_TEXT[sites].get(as_text(label), -1)
    if found < 0 and _has_time_zone(label):  # a name without a zone is taken to be in the label's
        found = _BY_TEXT[sites].get(as_text(label.replace(tzinfo=None)), -1)
        if found >= 0 and _has_time_zone(sites.names[found]):
            return -1
    return found if found >= 0 and (by_text or _is_date(label) or _is_date(sites.names[found])) else -1


def find(sites: Sites, label: Any, where: str, by_text: bool = False, others: Collection[Any] = ()) -> int:
    """`others` are the labels beside this one, which show what it cannot have meant."""
    found = position(sites, label, by_text)
    if found >= 0:
        return found
    if are_renamed([label]):
        advice = " A named tuple, as from itertuples, loses a name that has a space or is a number. Pass the frame."
    elif sites.named:
        used = {position(sites, other, by_text) for other in others}
        unused = [name for index, name in enumerate(sites.names) if index not in used]
        advice = suggestion(label, sites.names, unused)
    else:
        amounts = "supply" if sites.noun == "source" else "demand"
        advice = f" Labels are never matched by position: label {amounts} too, or pass {sites.noun}s=."
    raise InputError(f"{where} has the label {plain(label)!r}, which is not a {sites.noun}.{advice}")


def places(sites: Sites, labels: Sequence[Any], where: str, partial: bool = False, by_text: bool = False) -> Indices:
    """For each site, its place among `labels`. These must name every site once, or if `partial`, at most once."""
    found, labels = np.full(len(sites), -1, np.intp), site_labels(labels, sites)
    for place, label in enumerate(unique(labels, where)):
        site = find(sites, label, where, by_text, labels)
        if found[site] >= 0:
            raise InputError(f"{where} names {sites.describe(site)} twice. Each name may appear once.")
        found[site] = place
    if not partial and (found < 0).any():
        hint = ", with None or inf for no limit" if where.startswith(("max_", "min_")) else ""
        missing = sites.describe(int(found.argmin()))
        raise InputError(f"{where} is missing {missing}. Give a value for every {sites.noun}{hint}.")
    return found


def are_all_sites(sites: Sites, labels: Sequence[Any], by_text: bool) -> bool:
    return len(labels) == len(sites) and all(position(sites, label, by_text) >= 0 for label in labels)


def goes_by_position(sites: Sites, labels: Sequence[Any] | None, strict: bool) -> bool:
    if labels is None:
        return True
    labels = site_labels(labels, sites)
    if isinstance(labels, Coordinates):
        return True
    if not strict and are_renamed(labels) and all(map(_can_be_a_field, sites.names)):
        return True  # had they been the sites' names, they would have been kept
    return not (strict or sites.named or are_all_sites(sites, labels, by_text=True))


def site_labels(labels: Labels, *sides: Sites) -> Labels | list[Any]:
    """Among `Coordinates`, the one that names the sites. Any other labels, or unrelated coordinates, as they are."""
    if not isinstance(labels, Coordinates):
        return labels
    each = labels.by_name.items()
    whole = [name for name, values in each if any(_are_the_sites(sites, values) for sites in sides)]
    faulty = [name for name, values in each if any(_is_meant_to_name(sites, name, values) for sites in sides)]
    return labels.only(whole or faulty[:1]) or labels


def own_names(labels: list[Any], strict: bool) -> list[Any] | None:
    """The names that a table's labels give to sites that have none yet."""
    if not isinstance(labels, Coordinates):
        return None if not strict and are_renamed(labels) else labels
    each = labels.by_name.items()
    named = [name for name, _ in each if heads_names(name)]
    distinct = [name for name, values in each if len(set(map(as_text, values))) == len(values)]
    if len(distinct) > 1:
        distinct = [name for name in distinct if not _are_floats(labels.by_name[name])]
    return labels.only(named or distinct)


def heads_names(header: Any) -> bool:
    """Whether a column or a coordinate is called something like "name" or "mine_id"."""
    return bool(_NAMING.fullmatch(str(header)))


def are_renamed(labels: Sequence[Any]) -> bool:
    return all(isinstance(label, str) and _RENAMED.fullmatch(label) for label in labels)


def plain(label: Any) -> Any:
    is_simple = isinstance(label, np.number | np.str_ | np.bool_) and not isinstance(label, np.timedelta64)
    return label.item() if is_simple else label


def unique(labels: Iterable[Any], where: str) -> tuple[Hashable, ...]:
    """The labels as plain Python values, refusing repeats and blanks."""
    seen: dict[Hashable, None] = {}
    for label in map(plain, labels):
        try:
            repeated = label in seen
        except TypeError:
            raise InputError(f"{where} has the label {label!r:.60}; use text or a number as a name.") from None
        if repeated:
            raise InputError(f"{where} repeats the label {label!r}. Each name may appear once.")
        if is_blank(label):
            raise InputError(f"{where} has a blank label ({label!r}) at position {len(seen)}. Give it a name.")
        seen[label] = None
    return tuple(seen)


def is_blank(cell: Any) -> bool:
    """Whether a cell is what an empty one becomes in the csv module, numpy or pandas."""
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, float | np.floating):
        return bool(cell != cell)
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")


def without_numpy_time(label: Any) -> Any:
    """A numpy date or duration as the standard library's, where that loses nothing."""
    if not isinstance(label, np.datetime64 | np.timedelta64):
        return label
    if isinstance(label.item(), int):  # nanoseconds or finer, or months
        coarser = label.astype(f"{label.dtype.kind}8[us]")
        return coarser.item() if coarser == label else str(label)
    return label.item()


def as_text(label: Any) -> str:
    """A label as it reads: one kind of space, none at the ends, accents in one form, no midnight on a date."""
    if isinstance(label, tuple):
        return f"({', '.join(map(as_text, label))})"
    text = " ".join(unicodedata.normalize("NFC", str(plain(without_numpy_time(label)))).split())
    return day[1] if (day := _MIDNIGHT.fullmatch(text)) else text


def caseless(label: Any) -> str:
    return as_text(label).casefold()


def positions_by_caseless_text(sites: Sites) -> dict[str, list[int]]:
    """Return, for each name without its letter case, the sites that have it."""
    positions: dict[str, list[int]] = {}
    for index, name in enumerate(sites.names):
        positions.setdefault(caseless(name), []).append(index)
    return positions


def _are_the_sites(sites: Sites, values: list[Any]) -> bool:
    return sorted(position(sites, value, by_text=True) for value in values) == list(range(len(sites)))


def _is_meant_to_name(sites: Sites, coordinate: Hashable, values: list[Any]) -> bool:
    """Whether a coordinate that does not name the sites is a faulty attempt to, and so must not be ignored."""
    if not sites.named or _are_floats(values):
        return False
    names = set(map(caseless, sites.names))
    return heads_names(coordinate) or any(caseless(value) in names for value in values)


def _are_floats(values: list[Any]) -> bool:
    return all(isinstance(value, float | np.floating) for value in values)


def _can_be_a_field(name: Any) -> bool:
    return isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name) and name[0] != "_"


def _positions_by_text(sites: Sites) -> dict[str, int]:
    """-1 for a text that two sites share. Midnight in a time zone also goes by the text of its day."""
    positions: dict[str, int] = {}
    days: dict[str, int] = {}
    for index, name in enumerate(sites.names):
        text = as_text(name)
        positions[text] = -1 if text in positions else index
        if _has_time_zone(name) and (day := _MIDNIGHT.match(text)):
            days[day[1]] = -1 if day[1] in days else index
    return days | positions


def _has_time_zone(label: Any) -> bool:
    return isinstance(label, datetime.datetime) and label.tzinfo is not None


def _is_date(label: Any) -> bool:
    if isinstance(label, tuple):
        return any(map(_is_date, label))
    return isinstance(label, datetime.date | np.datetime64 | datetime.timedelta | np.timedelta64)


def mode_code(modes: tuple[Hashable, ...], name: Any, where: str) -> int:
    """By the name itself, or else by its text."""
    name = None if is_blank(name) else name
    if name in modes:
        return modes.index(name)
    alike = [code for code, mode in enumerate(modes) if as_text(mode) == as_text(name)]
    if len(alike) != 1:
        named = [mode for mode in modes if mode is not None]  # None stands for the routes that have no mode
        raise InputError(f"{where} has the mode {name!r:.60}, which the problem lacks.{suggestion(name, named)}")
    return alike[0]


def stated_mode_code(routes: Routes, name: Any, where: str) -> int:
    """A mode counts here even where no pair repeats."""
    if not routes.stated_modes:
        raise InputError(
            f"{where} has the mode {name!r:.60}, but the problem has no modes. "
            "Give them in a column named mode, to Problem.from_routes."
        )
    if not isinstance(name, Hashable):
        raise InputError(f"{where} has the mode {name!r:.60}. Write text or a number.")
    return mode_code(routes.stated_modes, name, where)


def suggestion(label: Any, names: Collection[Hashable], unused: Collection[Hashable] | None = None) -> str:
    """A sentence, with its leading space. `unused` are the names that the table lacks, if that is known."""
    by_words = {" ".join(_words(name)): name for name in names}
    for nearest in difflib.get_close_matches(" ".join(_words(label)), by_words, _NEAREST, cutoff=0.5):
        if _is_slip(_words(label), nearest.split()):
            return f" Did you mean {by_words[nearest]!r}?"
    if unused and len(unused) < len(names):
        return f" It does not name {_some(unused)}"
    return f" Choose from {_some(names)}"


def _words(name: Any) -> list[str]:
    letters = unicodedata.normalize("NFKD", str(name)).casefold()
    return re.findall(r"[^\W_]+", "".join(each for each in letters if not unicodedata.combining(each)))


def _is_slip(typed: list[str], meant: list[str]) -> bool:
    """ "Plant C" is no slip for "Plant A", however alike the two are as a whole."""
    if "".join(typed) == "".join(meant) or (typed and typed == meant[: len(typed)]):
        return True
    if len(typed) != len(meant):
        typed, meant = ["".join(typed)], ["".join(meant)]
    return all(
        re.findall(r"\d+", ours) == re.findall(r"\d+", theirs)
        and difflib.SequenceMatcher(None, ours, theirs).ratio() >= _SLIP
        for ours, theirs in zip(typed, meant)
    )


def _some(names: Collection[Hashable]) -> str:
    return f"{', '.join(map(repr, list(names)[:_LISTED]))}{', ...' if len(names) > _LISTED else '.'}"
