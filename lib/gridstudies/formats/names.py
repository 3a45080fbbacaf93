"""What people call our tables and columns, and how a slip differs from a name of their own."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache

from gridstudies.network.schema import TABLES
from gridstudies.network.schema.types import Table

# Other names, without units: those of the theses, of MATPOWER, and plain words.
_BUS = "bus number, bus no, bus num, bus id, bus i, bus #"
_STATUS = "status, state, in use"
_RATES = {"failure_rate_per_yr": "outage rate", "repair_hours": "repair time, mttr"}
ALIASES = {
    "buses": {
        "bus": _BUS,
        "type": "bus type",
        "name": "bus name",
        "base_kv": "kv, base voltage, nominal voltage, vn, vbase",
        "pd_mw": "load, p load, load p, pl, demand",
        "qd_mvar": "load, q load, load q, ql, demand",
        "vm_pu": "v, voltage, vmag",
        "va_deg": "angle, vang",
        "isc_rating_ka": "rating, breaker rating",
        "area": "bus area",
    },
    "generators": {
        "bus": f"{_BUS}, gen bus",
        "pg_mw": "pgen, p",
        "qg_mvar": "qgen, q",
        "vg_pu": "v, vset, voltage",
        "pmax_mw": "capacity",
        "mbase_mva": "base mva",
        "in_service": f"{_STATUS}, gen status",
        "r_sub_pu": "subtransient resistance",
        "x_sub_pu": "subtransient reactance, xdpp, xd'', x''d",
        **_RATES,
    },
    "branches": {
        "from_bus": "from, fbus",
        "to_bus": "to, tbus",
        "r_pu": "resistance, br r",
        "x_pu": "reactance, br x",
        "b_pu": "susceptance, charging, br b",
        "rate_mva": "rating, rate a",
        "tap": "ratio, tap ratio",
        "shift_deg": "angle, phase shift",
        "in_service": f"{_STATUS}, br status",
        **_RATES,
    },
    "machines": {
        **{f"x{axis}_tr_pu": f"x{axis}', x'{axis}" for axis in "dq"},
        **{f"x{axis}_sub_pu": f"x{axis}'', x''{axis}" for axis in "dq"},
        **{f"t{axis}0_tr_s": f"t{axis}0', t'{axis}0, t{axis}o', t'{axis}o" for axis in "dq"},
        **{f"t{axis}0_sub_s": f"t{axis}0'', t''{axis}0, t{axis}o'', t''{axis}o" for axis in "dq"},
    },
}
UNUSED = {"branches": ("angmin", "angmax", "rateb", "ratec")}  # standard, but no study needs them
TABLE_ALIASES = {
    "bus": "buses",
    **dict.fromkeys(("gen", "gens"), "generators"),
    **dict.fromkeys(("branch", "line", "lines"), "branches"),
    **dict.fromkeys(("case", "settings"), "case"),
}

# Each unit of the schema with its spellings. The theses print MW above reactive power.
UNITS = {
    "per_yr": ("peryr", "peryear", "/yr", "/year", "1/yr", "1/year", "f/yr", "occ/yr"),
    "hours": ("hours", "hour", "hrs", "hr", "h"),
    "mvar": ("mvar", "mvars", "mw"),
    "deg": ("deg", "degree", "degrees", "°"),
    "percent": ("percent", "%"),
    "pu": ("pu", "perunit"),
    "s": ("s", "sec", "seconds"),
    **{unit: (unit,) for unit in ("mw", "mva", "kv", "ka", "hz")},
}
_FOREIGN = (
    *("kw", "kvar", "kva", "gw", "ohm", "ohms", "ω", "rad", "ms", "minutes", "days"),
    *("position", "pos", "step", "steps", "kv/kv"),  # of a tap
)
_PRIMES = str.maketrans({"\u2032": "'", "\u2019": "'", '"': "''", "\u201d": "''"})
KNOWN_UNITS = {*_FOREIGN, *(word for words in UNITS.values() for word in words)}


def key(text: object) -> str:
    """A name without its letter case, spaces and punctuation: "Pd (MW)" gives "pdmw"."""
    plain = unicodedata.normalize("NFKC", str(text)).lower().translate(_PRIMES)
    return re.sub(r"[\s_.\-()\[\]:*\u200b]", "", plain)


def unit_of(name: str) -> str:
    """The unit at the end of a column's name, or ""."""
    return next((unit for unit in UNITS if name.endswith(f"_{unit}")), "")


@cache
def spellings(table: Table) -> dict[str, list[str]]:
    """The columns that each key may stand for; a header's unit chooses among them."""
    found: dict[str, list[str]] = {}
    for column in table.columns:
        name = column.name
        others = ALIASES.get(table.name, {}).get(name, name).split(",")
        for word in dict.fromkeys(map(key, [name, name.removesuffix(unit_of(name)), *others])):
            found.setdefault(word, []).append(name)
    return found | {key(column.name): [column.name] for column in table.columns}


def identify(header: str, table: Table) -> tuple[str, str]:
    """The column that a header names, or ""; and the header's unit if that is the wrong one."""
    known = spellings(table)
    amperes = header.lower().endswith(("(a)", "[a]"))  # "Rate (A)" is not MATPOWER's "rate A"
    if len(known.get(key(header), ())) == 1 and not amperes:
        return known[key(header)][0], ""
    text = unicodedata.normalize("NFKC", header[:200]).strip()
    bracketed = re.fullmatch(r"(.+?)[(\[](.+)[)\]]", text, re.DOTALL)
    parts = bracketed or re.fullmatch(r"(.+)[\s_,/]([^\s_,/]+)", text, re.DOTALL)
    if not parts or key(parts[1]) not in known:
        return "", ""
    names, unit = known[key(parts[1])], key(parts[2])
    for name in names:
        if unit in UNITS.get(unit_of(name), ("pu", "")):
            return name, ""
    # "Pd (kW)" is our column in the wrong unit; "Pd 2030" is another column.
    if unit in KNOWN_UNITS or (bracketed and unit_of(names[0])):
        return names[0], parts[2].strip()
    return (names[0], "") if bracketed else ("", "")


def table_named(name: str) -> str:
    """The table that a file or sheet of this name holds, "case" for the settings, or ""."""
    known = {key(word): table for table in TABLES for word in (table, table.removesuffix("s"))}
    known |= TABLE_ALIASES
    return known.get(key(name)) or known.get(key(name).removesuffix("data"), "")


def misspelt(word: str, known: Mapping[str, str] | Iterable[str]) -> str:
    """The known name that `word` misses by a slip of the keyboard (two in a long name), or ""."""
    typed = key(word)
    names = known if isinstance(known, Mapping) else {key(name): name for name in known}
    near = [
        (slips, name)
        for spelling, name in names.items()
        if len(spelling) > 2 and abs(len(spelling) - len(typed)) <= 2
        if (slips := _slips(typed, spelling)) <= 1 + (len(spelling) > 6)
    ]
    return min(near)[1] if near else ""


def _slips(a: str, b: str) -> int:
    """How many letters must be added, dropped, changed or swapped to turn `a` into `b`."""
    cost = [[i + j for j in range(len(b) + 1)] for i in range(len(a) + 1)]
    for i in range(1, len(a) + 1):
        for j in range(1, len(b) + 1):
            change = cost[i - 1][j - 1] + (a[i - 1] != b[j - 1])
            cost[i][j] = min(change, cost[i - 1][j] + 1, cost[i][j - 1] + 1)
            if i > 1 and j > 1 and a[i - 2 : i] == b[j - 2 : j][::-1]:
                cost[i][j] = min(cost[i][j], cost[i - 2][j - 2] + 1)
    return cost[-1][-1]
