"""The labels of nodes whose names are ids, as in a map on which several nodes share a label."""

from consensus_sim.network.graph import Network

_BLANK = ("", "none", "nan")


def labels_of(network: Network) -> dict[str, str]:
    """Map each node's name, as text, to its `label` attribute, unless blank or the same."""
    for key, values in network.attributes.items():
        if str(key).casefold() == "label":
            pairs = zip(map(str, network.names), map(str, values), strict=True)
            return {
                name: label
                for name, label in pairs
                if label != name and label.strip().casefold() not in _BLANK
            }
    return {}
