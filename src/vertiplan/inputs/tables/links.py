"""Links from a table: GMNS, a plain one, or the attributes of a line layer."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vertiplan.basics.values import KM_PER_UNIT, MIN_PER_UNIT, Floats, Ints
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.scenario.schema import NetworkKeys
from vertiplan.inputs.tables import gmns
from vertiplan.inputs.tables.cells import heading
from vertiplan.inputs.tables.table import Table
from vertiplan.inputs.units import KMH_PER_UNIT, LENGTH_WORDS, SPEED_WORDS, TIME_WORDS, Stated
from vertiplan.model.network import BPR_B, BPR_POWER, Network

NAMES = {
    "from_node": (
        "from_node",
        "from_node_id",
        "from",
        "a_node",
        "init_node",
        "from_node_no",
        "start_node",
        "tail",
        "source",
        "u",
        "a",
    ),
    "to_node": (
        "to_node",
        "to_node_id",
        "to",
        "b_node",
        "term_node",
        "to_node_no",
        "end_node",
        "head",
        "target",
        "v",
        "b",
    ),
    "time": (
        "time",
        "vdf_fftt",
        "vdf_fftt1",
        "free_flow_time",
        "fftt",
        "fft",
        "free_time",
        "travel_time",
        "t0",
        "a0",
    ),
    "length": ("length", "distance", "dist", "len"),
    "speed": ("speed", "free_speed", "free_flow_speed", "ffs"),
    "capacity": (
        "capacity",
        "cap",
        "capacity_vph",
        "capacity_veh_h",
        "capacity_per_lane",
        "lane_capacity",
    ),
    "lanes": ("lanes", "num_lanes", "number_of_lanes"),
    "b": ("vdf_alpha", "vdf_alpha1", "bpr_alpha", "alpha", "bpr_b", "b"),
    "power": ("vdf_beta", "vdf_beta1", "bpr_beta", "beta", "power"),
    "toll": ("toll", "vdf_toll"),
    "link_id": ("link_id", "link", "id"),
    "directed": ("directed", "oneway"),
    "uses": ("allowed_uses",),
}
_UNIT_WORDS = {"time": TIME_WORDS, "length": LENGTH_WORDS, "speed": SPEED_WORDS}
_YES, _NO = ("true", "1", "yes", "t", "y"), ("false", "0", "no", "f", "n")
FORWARD, BOTH, BACKWARD = 1, 0, -1
MOST_PER_LANE = 2_600
"""No lane carries more vehicles in an hour."""


@dataclass
class LinkReader:
    table: Table
    keys: NetworkKeys
    reading: Reading

    def column(self, role: str) -> int | None:
        """A name may carry its unit, as in `length_km` or `Time (s)`."""
        table, given = self.table, getattr(self.keys.columns, role)
        names = [name + unit for name in NAMES[role] for unit in ("", *_UNIT_WORDS.get(role, ()))]
        found = table.find(names, given)
        return None if role == "b" and not given and found == self.column("to_node") else found

    def required(self, role: str, what: str) -> int:
        if (column := self.column(role)) is None:
            mapping = f'with columns = {{ {role} = "..." }} under [network]'
            raise self.table.lacks(what, NAMES[role], mapping)
        return column

    def _unit(self, role: str) -> str | None:
        if (column := self.column(role)) is None:
            return None
        name, words = heading(self.table.header[column]), _UNIT_WORDS[role]
        units = (name.removeprefix(heading(start)) for start in NAMES[role])
        return next((words[unit] for unit in units if unit in words), None)

    def _optional(self, role: str, default: float) -> Floats:
        if (column := self.column(role)) is None:
            return np.full(len(self.table), default)
        return self.table.numbers(column, blank=default)

    def drop_other_uses(self) -> None:
        if (column := self.column("uses")) is not None:
            cars = gmns.open_to_cars(self.table, column, self.reading, self.keys.car_uses)
            if not cars.any():
                raise self.table.error("No link allows cars.", "Set car_uses under [network].")
            if not cars.all():
                self.reading.note(
                    self.table.path, f"{(~cars).sum():,} links that bar cars are left out."
                )
                self.table = self.table.where(cars)

    def read(self) -> tuple[Network, Stated]:
        table, keys = self.table, self.keys
        tail = table.ids(self.required("from_node", "the node that each link starts at"))
        head = table.ids(self.required("to_node", "the node that each link ends at"))
        config = gmns.Config(
            keys.length_unit or self._unit("length"),
            keys.speed_unit or self._unit("speed"),
            None if keys.crs is None else str(keys.crs),
        )
        if gmns.is_gmns(table):
            config = gmns.read_config(table.path, self.reading, config)
        column = self.column("length")
        length = None if column is None else table.numbers(column, blank=np.nan)
        capacity = self._capacity()
        time, stated = self._time(length, config)
        row, forward = self._directions()
        link_id = np.arange(1, len(table) + 1).astype(str)
        if (column := self.column("link_id")) is not None and not table.blank(column).any():
            link_id = table.ids(column).astype(str)
        twin = np.diff(row, prepend=-1) == 0
        if tail.dtype.kind != head.dtype.kind:
            tail, head = tail.astype(str), head.astype(str)
        network = Network(
            np.where(forward, tail[row], head[row]),
            np.where(forward, head[row], tail[row]),
            time[row],
            capacity[row],
            b=self._optional("b", BPR_B)[row],
            power=self._optional("power", BPR_POWER)[row],
            toll=self._optional("toll", 0)[row],
            length=None if length is None or np.isnan(length).any() else length[row],
            length_unit=config.length_unit,
            link_id=np.char.add(link_id[row], np.where(twin, " back", "")),
        )
        self._warn_of_closed_and_one_way(network)
        return network, replace(stated, crs=config.crs)

    def _time(self, length: Floats | None, config: gmns.Config) -> tuple[Floats, Stated]:
        table, column, speed_column = self.table, self.column("time"), self.column("speed")
        derivable = length is not None and speed_column is not None
        time = np.full(len(table), np.nan)
        time_unit = self.keys.time_unit or self._unit("time") or "min"
        if not derivable:
            column = self.required("time", "the links' times, nor do two their lengths and speeds")
        if column is not None:
            time = table.numbers(column, blank=np.nan if derivable else None, infinite=True)
            time = time * MIN_PER_UNIT[time_unit]
        lacking = np.isnan(time)
        if not lacking.any():
            return time, Stated(time_unit=time_unit, length_unit=config.length_unit)
        assert length is not None
        assert speed_column is not None
        speed = table.numbers(speed_column, blank=np.nan)
        if (bad := np.flatnonzero(lacking & ~((length == 0) | ((length > 0) & (speed > 0))))).size:
            mend = "Give it a time, or a length and a speed above 0."
            raise table.error("The link's time cannot be worked out.", mend, int(bad[0]))
        imperial = config.length_unit in ("ft", "mi") or config.speed_unit == "mph"
        length_unit = config.length_unit or ("mi" if imperial else "km")
        speed_unit = config.speed_unit or ("mph" if imperial else "km/h")
        guessed = "" if config.length_unit and config.speed_unit else " (assumed)"
        self.reading.note(table.path, f"times are {length_unit} over {speed_unit}{guessed}.")
        hours = length * KM_PER_UNIT[length_unit] / np.where(speed > 0, speed, 1)
        time[lacking] = (60 * hours / KMH_PER_UNIT[speed_unit])[lacking]
        stated = Stated(None if lacking.all() else time_unit, config.length_unit, config.speed_unit)
        return time, stated

    def _capacity(self) -> Floats:
        table, keys, note = self.table, self.keys, self.reading.note
        total = None if keys.columns.capacity else table.find(("vdf_cap1", "vdf_cap"))
        if total is not None and not table.blank(total).any():
            note(table.path, f"capacities are '{table.header[total]}', which is for all lanes.")
            return table.numbers(total, infinite=True)
        column = self.column("capacity")
        if column is None and (polynomial := self._polynomial_capacity()) is not None:
            return polynomial
        if column is None and keys.default_capacity is not None:
            capacity = np.full(len(table), keys.default_capacity)
        else:
            column = self.required("capacity", "the links' capacities")
            mend = "Fill in the capacities, or set default_capacity under [network]."
            capacity = table.numbers(column, blank=keys.default_capacity, infinite=True, mend=mend)
        lanes, per_lane = self._optional("lanes", 1), keys.capacity_per_lane
        if per_lane is None:
            named = column is not None and "lane" in heading(table.header[column])
            per_lane = named or (gmns.is_gmns(table) and self._looks_per_lane(capacity, lanes))
        if per_lane and self.column("lanes") is None and not gmns.is_gmns(table):
            self.required("lanes", "the lanes that capacities per lane need")
        if (lanes != 1).any():
            note(
                table.path, f"capacities are read as {'per lane' if per_lane else 'for all lanes'}."
            )
        return np.where(lanes > 0, capacity, 0) * lanes if per_lane else capacity

    def _looks_per_lane(self, capacity: Floats, lanes: Floats) -> bool:
        """GMNS says per lane, but many files hold totals."""
        real = capacity < 50_000  # Connectors get made-up capacities.
        wide, narrow = capacity[real & (lanes > 1)], capacity[real & (lanes == 1)]
        mend = "Set capacity_per_lane under [network] to be sure."
        if wide.size and np.median(wide) > MOST_PER_LANE:
            message = f"capacities near {np.median(wide):,.0f} are too high for one lane"
            self.reading.warn(self.table.path, f"{message}, and are read as totals. {mend}")
            return False
        if wide.size and narrow.size and np.median(wide) >= 1.9 * np.median(narrow):
            message = "capacities are read per lane, as GMNS says, but they grow with the lanes."
            self.reading.warn(self.table.path, f"{message} {mend}")
        return True

    def _polynomial_capacity(self) -> Floats | None:
        """A time of `a0 + a4 flow^4` is the BPR function, with its capacity folded into a4."""
        columns = [self.table.find([f"a{power}"]) for power in range(5)]
        if None in columns:
            return None
        a0, *between, a4 = (self.table.numbers(column or 0) for column in columns)
        if np.any(between):
            mend = "Give each link a time and a capacity instead."
            raise self.table.error("Times with terms a1 to a3 are not BPR functions.", mend)
        self.reading.note(self.table.path, f"capacities follow from a0 and a4, with b = {BPR_B}.")
        return np.where(a4 > 0, (BPR_B * a0 / np.where(a4 > 0, a4, 1)) ** 0.25, np.inf)

    def _directions(self) -> tuple[Ints, Ints]:
        """For each one-way link, its row and whether it runs as the row is written."""
        table, default = self.table, BOTH if self.keys.two_way else FORWARD
        way = np.full(len(table), default)
        if (column := self.column("directed")) is not None:
            meanings = dict.fromkeys(_YES, FORWARD) | dict.fromkeys(_NO, BOTH) | {"-1": BACKWARD}
            way = np.array(table.choices(column, meanings | {"": default, "nan": default}))
        elif (column := table.find(("two_way", "bidirectional"))) is not None:
            meanings = dict.fromkeys(_YES, BOTH) | dict.fromkeys(_NO, FORWARD)
            way = np.array(table.choices(column, meanings | {"": default}))
        elif (column := table.find(("direction", "dir"))) is not None:
            coded = set(table.columns[column]) <= {"1", "0", "-1"}  # Else it is a compass point.
            way = np.array(table.columns[column], dtype=int) if coded else way
        row = np.repeat(np.arange(len(table)), 1 + (way == BOTH))
        return row, (way[row] != BACKWARD) & (np.diff(row, prepend=-1) != 0)

    def _warn_of_closed_and_one_way(self, network: Network) -> None:
        if closed := (network.capacity == 0).sum():
            self.reading.warn(self.table.path, f"{closed:,} links have no capacity or no lanes.")
        if closed := np.isinf(network.time_min).sum():
            self.reading.warn(self.table.path, f"{closed:,} links have an infinite time: closed.")
        size = network.nodes.size
        has_twin = np.isin(network.tail * size + network.head, network.head * size + network.tail)
        if len(network) >= 20 and has_twin.mean() < 0.05 and self.keys.two_way is None:
            self.reading.warn(
                self.table.path,
                "almost no link has one back. If each row is a two-way road, set two_way = true "
                "under [network].",
            )
