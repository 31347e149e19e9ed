"""TNTP, the Transportation Networks collection's format: metadata, then a link on each line."""

import re

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, check_size, roles
from consensus_sim_builtin.arrays import Ints
from consensus_sim_builtin.readers.limits import HEAD
from consensus_sim_builtin.readers.numbered import check_count, numbered_names

_STANDARD = ("capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type")
_ENDS = (0, 1)
_SIZE = re.compile(r"(?im)^[ \t]*+<(NUMBER OF \w++|FIRST THRU NODE)>[ \t]*+([0-9]{1,30})\b")
_METADATA_AND_COMMENTS = re.compile(r"(?m)^[ \t]*+<.*|~.*")
# Whole numbers beyond this are not exact as floats.
_HIGHEST_NODE = 2**53


def is_tntp(source: Source) -> bool:
    return bool(_SIZE.search(source.text[:HEAD]))


def read_tntp(source: Source) -> EdgeList:
    """A TNTP network file, whose links are arcs."""
    sizes = {key.upper(): int(value) for key, value in _SIZE.findall(source.text[:HEAD])}
    if "NUMBER OF LINKS" not in sizes:
        raise InputError(
            f"{source.label} has no line <NUMBER OF LINKS>. "
            "Name the network's file, NAME_net.tntp, and not that of its trips, nodes or flows."
        )
    count = sizes.get("NUMBER OF NODES", 0)
    check_size(source.label, count, sizes["NUMBER OF LINKS"])
    links = _links(source)
    check_count(f"{source.label}: <NUMBER OF LINKS>", sizes["NUMBER OF LINKS"], len(links))
    links.refuse(
        links.widths != np.bincount(links.widths, minlength=1).argmax(),
        "has more or fewer values than the other links. Give a value for each column.",
    )
    if sizes.get("FIRST THRU NODE", 1) > 1:
        source.notes.append(
            f"The zones below node {sizes['FIRST THRU NODE']} are closed to through traffic, "
            "and were read as ordinary nodes."
        )
    names, ends = _nodes(source, links, count)
    header = ["from", "to", *(_headings(source, links) or _STANDARD)][: links.width]
    weights, name = roles.read_weights(source, header, links, _ENDS)
    others = roles.other_columns(header, links, _ENDS)
    return EdgeList(names, ends, weights, name, links.lines, directed=True, edge_attributes=others)


def _links(source: Source) -> Table:
    """Return the rows of links.

    Two consecutive tabs may be padding or an empty cell. They count as an empty cell only if that
    makes ragged rows equally long, or makes all rows as long as the header.
    """
    text = _METADATA_AND_COMMENTS.sub("", source.text)
    text = re.sub(r"(?m)^[ \t]++", "", text).replace(":", " ")
    links = source.split(text.replace(";", " "), " ")
    marked, gap_count = re.subn(r"\t *+(?=\t)", "\tnan", text)
    if not gap_count:
        return links
    with_gaps = source.split(marked.replace(";", " "), " ")
    if not len(links) or (with_gaps.widths != with_gaps.width).any():
        return links
    is_ragged = (links.widths != links.width).any()
    return with_gaps if is_ragged or _headings(source, with_gaps) else links


def _nodes(source: Source, links: Table, count: int) -> tuple[list[str], Ints]:
    """Return the node names and edge ends. Nodes are 1 to `count`, or else the numbers in use."""
    numbers = links.numbers(_ENDS, "Give nodes by their numbers.")
    sound = (numbers >= 0) & (numbers <= _HIGHEST_NODE) & (numbers == np.floor(numbers))
    links.refuse(~sound.all(axis=1), "does not start with two node numbers. Correct it.")
    ends = numbers.astype(np.intp)
    if ((ends >= 1) & (ends <= count)).all():
        return numbered_names(source, count), ends - 1
    used, places = np.unique(ends, return_inverse=True)
    if count and len(used) != count:
        source.notes.append(
            f"Took the {len(used):,} nodes of the links, though the file states {count:,}."
        )
    return list(map(str, used.tolist())), places.reshape(-1, 2)


def _headings(source: Source, links: Table) -> tuple[str, ...]:
    """Return the headings after the two ends, from a comment above the links, if one fits."""
    above = source.text[:HEAD].split("\n")[: links.lines[0] if len(links) else 0]
    comments = [line.partition("~")[2] for line in above if "~" in line]
    for comment in reversed(comments):
        without_units = re.sub(r"\([^()]*+\)|[;:]", "", comment.lower())
        cells = re.split(r"\t| {2,}" if re.search(r"\t| {2}", comment) else " ", without_units)
        names = ["_".join(cell.split()) for cell in cells if cell.strip()]
        if len(names) == links.width and re.match("init|tail|from", names[0]):
            return tuple(names[len(_ENDS) :])
    return ()
