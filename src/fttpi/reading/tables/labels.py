"""This module matches a table's labels to the names of sites.

A name belongs to the problem. A label is what the caller's table or dict has, and it may or may not be a name.
Throughout, `where` is the words for the caller's argument, with which an error message opens.
"""

from __future__ import annotations

import datetime
import keyword
import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.errors import InputError
from fttpi.model.routes import Sites
from fttpi.reading.tables.forms import Coordinates
from fttpi.reading.tables.suggestions import suggestion

NO_SITE = -1  # in place of the index of a site, for a label that names none
NO_LABEL = -1  # in place of the index of a label, for a site that has none

_MIDNIGHT = re.compile(r"(\d{4}-\d\d-\d\d)[ T]00:00:00")
_PLACEHOLDER_FIELD = re.compile(r"_\d+")  # what a named tuple calls a field whose own name is no Python identifier
_HEADER_OF_NAMES = re.compile(r"(.*[ _])?(name|id|index|label|site|source|origin|destination)s?", re.I)

# These caches are filled when a label first fails to match exactly, and last as long as their sites do.
_HAS_DATES: WeakKeyDictionary[Sites, bool] = WeakKeyDictionary()
_SITE_BY_TEXT: WeakKeyDictionary[Sites, dict[str, int]] = WeakKeyDictionary()
_SITES_BY_CASELESS_TEXT: WeakKeyDictionary[Sites, dict[str, list[int]]] = WeakKeyDictionary()

Labels = TypeVar("Labels")


def site_index(sites: Sites, label: Any, *, by_text: bool = False) -> int:
    """Return the index of the site that a label names, or `NO_SITE`.

    A date matches the same date in any type. With `by_text`, any label matches a name that reads the same, so
    "7" matches 7 and " A" matches "A".
    """
    try:
        site = sites.position.get(label, NO_SITE)
    except TypeError:  # The label is not hashable, as every name is.
        return NO_SITE
    if site != NO_SITE or is_blank(label):
        return site
    if by_text or _is_date(label):
        return _position_by_text(sites, label)
    if not _has_dates(sites):  # This spares the cost of turning each route key of a large dict into text.
        return NO_SITE
    # The label may be the text of a date, as "2024-05-01" is. Only a name that is a date may match so.
    site = _position_by_text(sites, label)
    return site if site != NO_SITE and _is_date(sites.names[site]) else NO_SITE


def loose_position(sites: Sites, label: Any, opposite: Sites | None) -> int:
    """Return the site that one end of a route names: exactly, by its text, or in another letter case. Or `NO_SITE`.

    `opposite` are the sites at the other end. A name of one of those is not taken for a change of case: with the
    sources A and B and the destinations a and b, such a name shows that the two ends are swapped.
    """
    site = site_index(sites, label, by_text=True)
    if site != NO_SITE or not isinstance(label, str):
        return site
    if opposite is not None and site_index(opposite, label, by_text=True) != NO_SITE:
        return NO_SITE
    matches = _sites_matching_without_case(sites, label)
    return matches[0] if len(matches) == 1 else NO_SITE


def find(sites: Sites, label: Any, where: str, *, by_text: bool = False, others: Collection[Any] = ()) -> int:
    """Return the index of the site that a label names, as `site_index` does, and refuse a label that names none.

    `others` are the labels beside this one. The error lists the sites that they leave unnamed.
    """
    site = site_index(sites, label, by_text=by_text)
    if site != NO_SITE:
        return site
    is_placeholder_field = are_namedtuple_placeholders([label])
    if is_placeholder_field:
        advice = " A named tuple, as from itertuples, loses a name that has a space or is a number. Pass the frame."
    elif sites.named:
        named_sites = {site_index(sites, other, by_text=by_text) for other in others}
        unused_names = [name for index, name in enumerate(sites.names) if index not in named_sites]
        advice = suggestion(label, sites.names, unused_names)
    else:
        amounts = "supply" if sites.noun == "source" else "demand"
        advice = f" Labels are never matched by position: label {amounts} too, or pass {sites.noun}s=."
    raise InputError(f"{where} has the label {plain(label)!r}, which is not a {sites.noun}.{advice}")


def refuse_ambiguous_case(sites: Sites, label: Any, where: str) -> None:
    """Refuse an unmatched label that differs only in letter case from the names of several sites."""
    matches = _sites_matching_without_case(sites, label)
    if len(matches) > 1:
        names = " or ".join(repr(sites.names[site]) for site in matches)
        raise InputError(
            f"{where} has the label {plain(label)!r}, which is ambiguous: it could be the {sites.noun} "
            f"{names}. Write the name exactly, in its own letter case."
        )


def refuse_mask(sites: Sites, site: int, label: Any, where: str) -> None:
    """Refuse a label that is True or False, and has matched `site` only because Python takes it for 1 or 0."""
    if isinstance(label, bool | np.bool_) and not isinstance(sites.names[site], bool | str):
        raise InputError(f"{where} holds {plain(label)!r}. Write the names of the {sites.noun}s, and not a mask.")


def places(sites: Sites, labels: Sequence[Any], where: str, *, partial: bool = False, by_text: bool = False) -> Indices:
    """Return, for each site, the index of its label among `labels`.

    The labels must name every site once. With `partial` they may leave a site out, whose index is then `NO_LABEL`.
    """
    labels = site_labels(labels, sites)
    label_of_site = np.full(len(sites), NO_LABEL, np.intp)
    for index, label in enumerate(unique(labels, where)):
        site = find(sites, label, where, by_text=by_text, others=labels)
        if label_of_site[site] != NO_LABEL:
            raise InputError(f"{where} names {sites.describe(site)} twice. Each name may appear once.")
        label_of_site[site] = index
    if not partial and (label_of_site == NO_LABEL).any():
        # An argument such as `max_load` holds limits, and a site may have no limit.
        hint = ", with None or inf for no limit" if where.startswith(("max_", "min_")) else ""
        missing = sites.describe(int(label_of_site.argmin()))
        raise InputError(f"{where} is missing {missing}. Give a value for every {sites.noun}{hint}.")
    return label_of_site


def are_all_sites(sites: Sites, labels: Sequence[Any], *, by_text: bool) -> bool:
    """Return whether there are as many labels as sites, and each label names a site."""
    return len(labels) == len(sites) and all(site_index(sites, label, by_text=by_text) != NO_SITE for label in labels)


def goes_by_position(sites: Sites, labels: Sequence[Any] | None, *, strict: bool) -> bool:
    """Return whether an axis of a table is to be read in the order of the sites, whatever its labels say.

    Labels that are `strict`, as those of a dict or of pandas are, must name the sites. Other labels are ignored if
    the sites have no names of their own.
    """
    if labels is None:
        return True
    labels = site_labels(labels, sites)
    if isinstance(labels, Coordinates):  # None of the coordinates names the sites.
        return True
    if strict:
        return False
    are_placeholder_fields = are_namedtuple_placeholders(labels)
    if are_placeholder_fields and all(map(_can_be_a_field, sites.names)):
        return True  # A named tuple would have kept the sites' names, so its fields were never those.
    return not sites.named and not are_all_sites(sites, labels, by_text=True)


def site_labels(labels: Labels, *sides: Sites) -> Labels | list[Any]:
    """Return the values of the xarray coordinate that names the sites of one of `sides`.

    Failing that, return a coordinate that seems meant to name them, so that its fault is reported. Unrelated
    `Coordinates`, and labels of any other kind, are returned as they are.
    """
    if not isinstance(labels, Coordinates):
        return labels
    correct = []
    faulty = []
    for coordinate, values in labels.by_name.items():
        if any(_names_each_site_once(sites, values) for sites in sides):
            correct.append(coordinate)
        elif any(_seems_meant_as_names(sites, coordinate, values) for sites in sides):
            faulty.append(coordinate)
    chosen = correct or faulty[:1]
    return labels.common_values(chosen) or labels


def own_names(labels: list[Any], strict: bool) -> list[Any] | None:
    """Return the names that a table's labels give to sites that have none yet, or None if they give none.

    Of an xarray's coordinates, one that is called something like "name" comes first. Otherwise the coordinate with
    distinct values serves, and floats, which are more likely measurements, only if there is no other.
    """
    if not isinstance(labels, Coordinates):
        are_placeholder_fields = not strict and are_namedtuple_placeholders(labels)
        return None if are_placeholder_fields else labels
    coordinates = labels.by_name
    called_names = [name for name in coordinates if heads_names(name)]
    distinct = [name for name, values in coordinates.items() if len(set(map(as_text, values))) == len(values)]
    if len(distinct) > 1:
        distinct = [name for name in distinct if not _are_floats(coordinates[name])]
    return labels.common_values(called_names or distinct)


def heads_names(header: Any) -> bool:
    """Return whether a column or a coordinate is called something like "name" or "mine_id"."""
    return bool(_HEADER_OF_NAMES.fullmatch(str(header)))


def are_namedtuple_placeholders(labels: Sequence[Any]) -> bool:
    """Return whether every label is a named tuple's placeholder field, such as "_1".

    A field's name must be a Python identifier. So `itertuples` puts such a placeholder in place of a header such as
    "New York" or 7, and the header is lost.
    """
    return all(isinstance(label, str) and _PLACEHOLDER_FIELD.fullmatch(label) for label in labels)


def plain(label: Any) -> Any:
    """Return a numpy number, string or boolean as Python's own, and any other label as it is."""
    is_simple = isinstance(label, np.number | np.str_ | np.bool_) and not isinstance(label, np.timedelta64)
    return label.item() if is_simple else label


def unique(labels: Iterable[Any], where: str) -> tuple[Hashable, ...]:
    """Return the labels as plain Python values, and refuse one that is repeated, blank or not hashable."""
    seen: dict[Hashable, None] = {}
    for label in map(plain, labels):
        try:
            is_repeated = label in seen
        except TypeError:
            raise InputError(f"{where} has the label {label!r:.60}; use text or a number as a name.") from None
        if is_repeated:
            raise InputError(f"{where} repeats the label {label!r}. Each name may appear once.")
        if is_blank(label):
            raise InputError(f"{where} has a blank label ({label!r}) at position {len(seen)}. Give it a name.")
        seen[label] = None
    return tuple(seen)


def is_blank(cell: Any) -> bool:
    """Return whether a cell is what an empty one becomes in the csv module, numpy or pandas."""
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, float | np.floating):
        return bool(cell != cell)  # Only NaN differs from itself.
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")


def without_numpy_time(label: Any) -> Any:
    """Return a numpy date or duration as the standard library's, or as text if that type would lose digits."""
    if not isinstance(label, np.datetime64 | np.timedelta64):
        return label
    if isinstance(label.item(), int):  # numpy gives a bare count for nanoseconds or finer, and for months.
        in_microseconds = label.astype(f"{label.dtype.kind}8[us]")
        return in_microseconds.item() if in_microseconds == label else str(label)
    return label.item()


def as_text(label: Any) -> str:
    """Return a label as text in a standard form, so that labels which look the same compare equal.

    The text has single spaces and none at its ends, accents in one Unicode form, and no midnight after a date.
    """
    if isinstance(label, tuple):
        return f"({', '.join(map(as_text, label))})"
    printed = str(plain(without_numpy_time(label)))
    text = " ".join(unicodedata.normalize("NFC", printed).split())
    midnight = _MIDNIGHT.fullmatch(text)
    return midnight[1] if midnight else text


def caseless(label: Any) -> str:
    """Return a label as `as_text` does, but in lower case, so that labels can be compared whatever their case."""
    return as_text(label).casefold()


def _sites_matching_without_case(sites: Sites, label: Any) -> list[int]:
    """Return the sites whose names read as the label does, apart from letter case."""
    if sites not in _SITES_BY_CASELESS_TEXT:
        matches: dict[str, list[int]] = {}
        for site, name in enumerate(sites.names):
            matches.setdefault(caseless(name), []).append(site)
        _SITES_BY_CASELESS_TEXT[sites] = matches
    return _SITES_BY_CASELESS_TEXT[sites].get(caseless(label), [])


def _has_dates(sites: Sites) -> bool:
    """Return whether the name of any of the sites is a date or a duration, or holds one."""
    if sites not in _HAS_DATES:
        _HAS_DATES[sites] = any(map(_is_date, sites.names))
    return _HAS_DATES[sites]


def _position_by_text(sites: Sites, label: Any) -> int:
    """Return the one site whose name reads as the label does, going by `as_text`, or `NO_SITE`."""
    if sites not in _SITE_BY_TEXT:
        _SITE_BY_TEXT[sites] = _index_by_text(sites)
    site_by_text = _SITE_BY_TEXT[sites]
    site = site_by_text.get(as_text(label), NO_SITE)
    if site != NO_SITE or not _has_time_zone(label):
        return site
    # A name that has no time zone is taken to be in the label's zone.
    site = site_by_text.get(as_text(label.replace(tzinfo=None)), NO_SITE)
    is_in_another_zone = site != NO_SITE and _has_time_zone(sites.names[site])
    return NO_SITE if is_in_another_zone else site


def _index_by_text(sites: Sites) -> dict[str, int]:
    """Return a dict from the `as_text` of each name to its site, with `NO_SITE` for a text that two sites share.

    A name that is midnight in some time zone is also listed under the text of its day.
    """
    site_by_text: dict[str, int] = {}
    site_by_day: dict[str, int] = {}
    for site, name in enumerate(sites.names):
        text = as_text(name)
        site_by_text[text] = NO_SITE if text in site_by_text else site
        midnight = _MIDNIGHT.match(text) if _has_time_zone(name) else None
        if midnight:
            day = midnight[1]
            site_by_day[day] = NO_SITE if day in site_by_day else site
    return site_by_day | site_by_text  # A name's own text takes precedence over another name's day.


def _names_each_site_once(sites: Sites, labels: list[Any]) -> bool:
    named_sites = [site_index(sites, label, by_text=True) for label in labels]
    return sorted(named_sites) == list(range(len(sites)))


def _seems_meant_as_names(sites: Sites, coordinate: Hashable, values: list[Any]) -> bool:
    """Return whether an xarray coordinate whose `values` do not match the sites was still meant to name them.

    It was if it is called something like "name", or holds some site's name. Its fault must then be reported, and not
    ignored. Floats are more likely measurements.
    """
    if not sites.named or _are_floats(values):
        return False
    names = set(map(caseless, sites.names))
    return heads_names(coordinate) or any(caseless(value) in names for value in values)


def _are_floats(values: list[Any]) -> bool:
    return all(isinstance(value, float | np.floating) for value in values)


def _can_be_a_field(name: Any) -> bool:
    """Return whether a named tuple can have a field of this name."""
    return isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name) and name[0] != "_"


def _has_time_zone(label: Any) -> bool:
    return isinstance(label, datetime.datetime) and label.tzinfo is not None


def _is_date(label: Any) -> bool:
    """Return whether a label is a date or a duration, or a tuple that holds one."""
    if isinstance(label, tuple):
        return any(map(_is_date, label))
    return isinstance(label, datetime.date | np.datetime64 | datetime.timedelta | np.timedelta64)
