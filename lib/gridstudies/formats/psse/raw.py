"""The records of a RAW file as a case."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

from gridstudies.errors import InputError, Problem, listing, warn
from gridstudies.formats.psse import transformers
from gridstudies.formats.psse.records import BadItem, Record
from gridstudies.formats.psse.sections import Sections
from gridstudies.formats.text import read_text
from gridstudies.formats.values import BUS_TYPES
from gridstudies.network import Case
from gridstudies.network.checks import Origin

SWITCH_X_PU = 1e-4  # PSS/E's reactance for a breaker or a bus tie
LOAD_AND_SHUNT = {"pd_mw": 0.0, "qd_mvar": 0.0, "gs_mw": 0.0, "bs_mvar": 0.0}


def read_raw(path: Path, encoding: str | None = None) -> Case:
    """Read a RAW file. Taps and switched shunts stay where the file has them."""
    return _Builder(Sections(read_text(path, encoding), path.name)).case(path.stem)


class _Builder:
    def __init__(self, raw: Sections) -> None:
        self.raw, self.base_mva = raw, raw.header["SBASE"]
        self.rows: dict[str, list[Record]] = {"buses": [], "generators": [], "branches": []}
        self.lines: dict[str, list[int]] = {table: [] for table in self.rows}
        self.buses: dict[float, Record] = {}
        self.cautions: dict[str, list[str]] = defaultdict(list)  # each with where it applies
        self.corrections = transformers.correction_tables(raw)
        self.last_bus = max((bus["I"] for bus in raw.records["bus"]), default=0)

    def case(self, name: str) -> Case:
        raw = self.raw
        if raw.problems:  # a record that was not read would make others look wrong
            raise InputError(raw.problems)
        steps = {
            "bus": self._bus,
            "load": self._load,
            "fixed shunt": lambda s: self._shunt(s, "I", complex(s["GL"], s["BL"]), s["STATUS"]),
            "switched shunt": lambda s: self._shunt(s, "I", 1j * s["BINIT"], s["STAT"]),
            "generator": self._generator,
            "branch": self._line,
            "switching device": self._switch,
            "transformer": self._transformer,
        }
        for section, step in steps.items():
            for item in raw.records.pop(section, ()):
                try:
                    step(item)
                except BadItem as error:
                    line, column, cause = error.args
                    raw.problems.append(Problem(cause, raw.file, (line,), column))
        settings = {"name": name, "base_mva": self.base_mva}
        settings["frequency_hz"] = raw.header["BASFRQ"] or None
        origins = {table: Origin(raw.file, lines) for table, lines in self.lines.items()}
        origins["settings"] = Origin(raw.file)
        tables: dict[str, Any] = self.rows
        try:
            case = Case(settings=settings, origins=origins, **tables)
        except InputError as error:
            raw.problems += error.problems
        if raw.problems:
            raise InputError(sorted(raw.problems, key=lambda problem: problem.rows))
        self._note_the_rest()
        for caution, places in self.cautions.items():
            warn(f"{raw.file}: {caution.format(listing(dict.fromkeys(places)))}")
        return case

    def _add(self, table: str, source: Record, **row: Any) -> Record:
        self.rows[table].append(row)
        self.lines[table].append(source["line"])
        return row

    def _at(self, source: Record, item: str) -> Record:
        """The bus that an item names. A minus sign only marks the metered end."""
        if (bus := self.buses.get(abs(source[item]))) is None:
            cause = f"there is no bus {abs(source[item]):.15g}"
            raise BadItem(source["line"], item, cause)
        return bus

    def _note(self, caution: str, bus: Record) -> None:
        self.cautions[caution].append(f"{bus['bus']:.0f}")

    def _bus(self, bus: Record) -> None:
        self.buses[bus["I"]] = self._add(
            "buses",
            bus,
            bus=bus["I"],
            type=BUS_TYPES.get(bus["IDE"], "pq"),
            name=bus["NAME"],
            base_kv=bus["BASKV"],
            vm_pu=bus["VM"],
            va_deg=bus["VA"],
            vmin_pu=bus["NVLO"],
            vmax_pu=bus["NVHI"],
            area=bus["AREA"],
            zone=bus["ZONE"],
            **LOAD_AND_SHUNT,
        )
        if bus["IDE"] not in BUS_TYPES:
            raise BadItem(bus["line"], "IDE", "must be 1, 2, 3 or 4")

    def _shunt(self, source: Record, item: str, admittance_mva: complex, on: float) -> None:
        bus = self._at(source, item)
        if on:
            bus["gs_mw"] += admittance_mva.real
            bus["bs_mvar"] += admittance_mva.imag

    def _load(self, load: Record) -> None:
        self._shunt(load, "I", complex(load["YP"], load["YQ"]), load["STATUS"])
        if not load["STATUS"]:
            return
        bus, generating = self._at(load, "I"), load["DGENF"] != 0
        bus["pd_mw"] += load["PL"] + load["IP"] * bus["vm_pu"] - generating * load["DGENP"]
        bus["qd_mvar"] += load["QL"] + load["IQ"] * bus["vm_pu"] - generating * load["DGENQ"]
        if load["IP"] or load["IQ"]:
            self._note("constant-current load at bus {} is fixed at its stored voltage", bus)

    def _generator(self, unit: Record) -> None:
        bus, on, setpoint = self._at(unit, "I"), unit["STAT"] != 0, unit["VS"]
        if on and bus["type"] == "pq":
            on = False
            self._note("generators at bus {} are off, as in PSS/E, because its IDE is 1", bus)
        if unit["IREG"] not in (0, unit["I"]):
            setpoint = bus["vm_pu"]
            if on:
                caution = "generators at bus {} hold its stored voltage, not a remote bus's"
                self._note(caution, bus)
        source, step_up = complex(unit["ZR"], unit["ZX"]), complex(unit["RT"], unit["XT"])
        if on and source == 1j:
            caution = "ZSORCE at bus {} is PSS/E's default of 1 pu, which understates fault levels"
            self._note(caution, bus)
        if step_up:
            source = (source + step_up) * (unit["GTAP"] or 1) ** 2
            if on:
                caution = (
                    "step-up transformers (RT, XT) at bus {} count only in the source impedance"
                )
                self._note(caution, bus)
        self._add(
            "generators",
            unit,
            bus=bus["bus"],
            name=unit["ID"],
            pg_mw=unit["PG"],
            qg_mvar=unit["QG"],
            qmin_mvar=unit["QB"],
            qmax_mvar=unit["QT"],
            vg_pu=setpoint,
            pmin_mw=unit["PB"],
            pmax_mw=unit["PT"],
            mbase_mva=unit["MBASE"] or self.base_mva,
            in_service=on,
            r_sub_pu=source.real,
            x_sub_pu=source.imag if unit["ZX"] else math.nan,
        )

    def _branch(self, source: Record, start: Record, end: Record, **values: Any) -> bool:
        """Add a branch, and say whether it carries current."""
        name = source.get("NAME") or source["CKT"]
        self._add("branches", source, from_bus=start["bus"], to_bus=end["bus"], name=name, **values)
        return values["in_service"] and "isolated" not in (start["type"], end["type"])

    def _line(self, line: Record) -> None:
        values = {"r_pu": line["R"], "x_pu": line["X"], "b_pu": line["B"], "rate_mva": line["RATE"]}
        ends = self._at(line, "I"), self._at(line, "J")
        on = self._branch(line, *ends, in_service=line["ST"] != 0, **values)
        for end in "IJ":
            self._shunt(line, end, complex(line[f"G{end}"], line[f"B{end}"]) * self.base_mva, on)

    def _switch(self, switch: Record) -> None:
        values = {"x_pu": switch["X"] or SWITCH_X_PU, "rate_mva": switch["RATE"]}
        ends = self._at(switch, "I"), self._at(switch, "J")
        self._branch(switch, *ends, in_service=switch["STAT"] != 0, **values)

    def _transformer(self, unit: Record) -> None:
        measured, *windings = unit["more"]
        buses = [self._at(unit, end) for end in "IJK"[: len(windings)]]
        bus_kv = [bus["base_kv"] for bus in buses]
        legs = transformers.legs(unit, bus_kv, self.base_mva, self.corrections)
        end = buses[1]
        if len(legs) == 3:
            self.last_bus += 1
            star = {
                "bus": self.last_bus,
                "type": "pq" if unit["STAT"] else "isolated",
                "name": "star " + "-".join(f"{bus['bus']:.0f}" for bus in buses),
                **{"vm_pu": measured["VMSTAR"], "va_deg": measured["ANSTAR"]},
                **{"vmin_pu": 0.5, "vmax_pu": 1.5},  # no equipment sees this voltage
            }
            end = self._add("buses", unit, **buses[0] | LOAD_AND_SHUNT | star)
            if unit["ZCOD"] and any(winding["TAB"] for winding in windings):
                self._note("impedance corrections at bus {} are applied by winding (ZCOD 0)", end)
        on = [self._branch(unit, bus, end, **leg) for bus, leg in zip(buses, legs, strict=False)]
        magnetizing = transformers.magnetizing_pu(unit, bus_kv[0], self.base_mva)
        self._shunt(unit, "I", magnetizing * self.base_mva, on[0])

    def _note_the_rest(self) -> None:
        for section, items in self.raw.records.items():
            for item in (item for item in items if item["STAT"]):
                buses = "-".join(f"{end['I']:.0f}" for end in item.get("more", [item]))
                place = f"{item.get('NAME', '')} at bus {buses}".strip()
                self.cautions[f"{section}s are not modelled, and are left out: {{}}"].append(place)
        for section in ("multi-terminal DC line", "GNE device"):
            if lines := self.raw.unread[section]:
                place = f"from row {lines[0][0]}"
                self.cautions[f"{section}s are not modelled, and are left out: {{}}"].append(place)
