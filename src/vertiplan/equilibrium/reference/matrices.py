"""An instance in the paper's letters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from vertiplan.basics.values import Floats, Ints
from vertiplan.equilibrium.queue.bands import Commodities
from vertiplan.model.instance import Instance


@dataclass(frozen=True, eq=False)
class FlowMatrices:
    """The data of the paper's Definition 1, less the sites' capacities g.

    The paper lets trips drive through every node. To keep them out of a zone, it is split into
    a node to leave from and a node to arrive at. A zone with a site also gets a node to take off
    from and one to land at, joined to both halves by free, unlimited links that come last.
    """

    E: csr_array
    """Nodes by links: 1 at the tail, -1 at the head."""
    D: csr_array
    """Pads by links: 1 at both ends of an air link."""
    S: Floats
    """Nodes by commodities: the trips that start, and less those that end.

    A commodity is a destination or, with unlike travellers, a band and a destination.
    """
    c: Floats
    """Free times."""
    C: Floats
    """Links by commodities: what each costs without delays. It is c, if all are alike."""
    band: Ints
    """Of each commodity."""
    f: Floats
    """Capacities. They may be infinite."""
    max_delay: Floats
    """The price at which each link may overflow: infinite for a hard capacity."""
    node: Ints
    """The instance's node that each row of E stands for."""
    link: Ints
    """The instance's link that each column of E stands for, or -1. Closed links are left out."""
    tail: Ints
    head: Ints
    destination: Ints
    """The row of E at which the trips of each column of S end."""
    site_rows: Ints
    """For each site, the rows of E at which flights take off and land."""


def flow_matrices(instance: Instance) -> FlowMatrices:
    zones = np.flatnonzero(instance.is_zone)
    pads = np.intersect1d(zones, instance.site_node)
    leave = np.arange(instance.nodes)
    arrive, take_off, land = leave.copy(), leave.copy(), leave.copy()
    arrive[zones] = instance.nodes + np.arange(zones.size)
    take_off[pads] = instance.nodes + zones.size + np.arange(pads.size)
    land[pads] = take_off[pads] + pads.size
    node = np.concatenate([leave, zones, pads, pads])

    link = np.flatnonzero(instance.usable & (instance.tail != instance.head))
    by_air, start, end = link >= instance.roads, instance.tail[link], instance.head[link]
    tail = np.concatenate(
        [np.where(by_air, take_off[start], start), pads, arrive[pads], land[pads], land[pads]]
    )
    head = np.concatenate(
        [
            np.where(by_air, land[end], arrive[end]),
            take_off[pads],
            take_off[pads],
            pads,
            arrive[pads],
        ]
    )
    joints = 4 * pads.size

    columns = np.tile(np.arange(tail.size), 2)
    signs = np.repeat([1.0, -1.0], tail.size)
    E = csr_array((signs, (np.append(tail, head), columns)), shape=(node.size, tail.size))
    flight = link[by_air] - instance.roads
    sites = np.append(instance.from_site[flight], instance.landing_pad[flight])
    ends = sites, np.tile(np.flatnonzero(by_air), 2)
    D = csr_array((np.ones(sites.size), ends), shape=(instance.pads, tail.size))
    split = Commodities(instance).instance
    of_pair = 0 if split.pair_band is None else split.pair_band
    codes, column = np.unique(of_pair * instance.nodes + split.destination, return_inverse=True)
    band, destination = np.divmod(codes, instance.nodes)
    S = np.zeros((node.size, destination.size))
    S[split.origin, column] = split.trips
    S[arrive[destination], np.arange(destination.size)] = -S.sum(axis=0)
    c = np.append(instance.free_time[link], np.zeros(joints))
    C = np.tile(c[:, None], band.size)
    if instance.bands is not None:
        C[np.flatnonzero(by_air)] += instance.bands.surcharge(band, flight[:, None])
    return FlowMatrices(
        E,
        D,
        S,
        c=c,
        C=C,
        band=band,
        f=np.append(instance.capacity[link], np.full(joints, np.inf)),
        max_delay=np.append(np.where(by_air, np.inf, instance.max_delay), np.full(joints, np.inf)),
        node=node,
        link=np.append(link, np.full(joints, -1)),
        tail=tail,
        head=head,
        destination=arrive[destination],
        site_rows=np.column_stack([take_off, land])[instance.site_node],
    )
