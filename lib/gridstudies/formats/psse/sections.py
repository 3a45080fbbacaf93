"""The sections of a RAW file, and the layout of their records in each version."""

import re
from collections import defaultdict
from collections.abc import Iterator

from gridstudies.errors import InputError, Problem, warn
from gridstudies.formats.limits import check_buses
from gridstudies.formats.psse.records import Record, record, split

VERSIONS = (32, 33, 34, 35)
ORDER = (
    *("bus", "load", "fixed shunt", "generator", "branch", "switching device", "transformer"),
    *("area", "two-terminal DC line", "VSC DC line", "impedance correction"),
    *("multi-terminal DC line", "multi-section line", "zone", "transfer", "owner"),
    *("FACTS device", "switched shunt", "GNE device", "induction machine"),
)
MOST_PROBLEMS = 1000  # beyond them, the file is something else
_ANNOUNCED = re.compile(r"begin (transformer|switched shunt) data", re.IGNORECASE)


def layouts(version: int) -> dict[str, list[str]]:
    """For each section that is read, the layout of each line of a record."""

    def since(first: int, items: str, before: str = "") -> str:
        return items if version >= first else before

    rates = "RATE=0" + " -" * (11 if version >= 34 else 2)
    winding = f"WINDV=nan NOMV=0 ANG=0 {rates} COD=0 - {since(35, '-')} - - - - - TAB=0"
    name = since(34, "NAME=''")
    pairs = "R2-3=0 X2-3=nan SBASE2-3=0 R3-1=0 X3-1=nan SBASE3-1=0"
    return {
        "bus": ["I NAME='' BASKV=0 IDE=1 AREA=1 ZONE=1 - VM=1 VA=0 NVHI=1.1 NVLO=0.9"],
        "load": ["I - STATUS=1 - - PL=0 QL=0 IP=0 IQ=0 YP=0 YQ=0 - - - DGENP=0 DGENQ=0 DGENF=0"],
        "fixed shunt": ["I - STATUS=1 GL=0 BL=0"],
        "generator": [
            f"I ID='1' PG=0 QG=0 QT=9999 QB=-9999 VS=1 IREG=0 {since(35, '-')} MBASE=0 ZR=0 ZX=1 "
            "RT=0 XT=0 GTAP=1 STAT=1 - PT=9999 PB=-9999"
        ],
        "branch": [f"I J CKT='1' R=0 X B=0 {name} {rates} GI=0 BI=0 GJ=0 BJ=0 ST=1"],
        "switching device": [f"I J CKT='1' X=0 {rates} STAT=1 - - - NAME=''"],
        "transformer": [
            "I J K=0 CKT='1' CW=1 CZ=1 CM=1 MAG1=0 MAG2=0 - NAME='' STAT=1" + " -" * 9 + " ZCOD=0",
            f"R1-2=0 X1-2 SBASE1-2=0 {pairs} VMSTAR=1 ANSTAR=0",
            *[winding] * 3,
        ],
        "two-terminal DC line": ["NAME='' STAT=0", "I", "I"],
        "VSC DC line": ["NAME='' STAT=1", "I", "I"],
        "FACTS device": ["NAME='' I - STAT=1"],
        "switched shunt": [
            since(35, "I - - - STAT=1 - - - - - - BINIT=0", "I - - STAT=1 - - - - - BINIT=0")
        ],
        "induction machine": ["I - STAT=1"],
    }


class Sections:
    """A RAW file as records. The further lines of a record are in its item "more".

    `unread` has the line number and items of each line in the sections without a layout.
    """

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.problems: list[Problem] = []
        self.records: dict[str, list[Record]] = defaultdict(list)
        self.unread: dict[str, list[tuple[int, list[str]]]] = defaultdict(list)
        self._lines = (
            (number, line)
            for number, line in enumerate(text.split("\n"), 1)
            if not line.lstrip().startswith("@!")
        )
        self.header = self._header()
        self.version = int(self.header["REV"])
        self._read()

    def _header(self) -> Record:
        line, text = next(self._lines, (1, ""))
        layout = "IC=0 SBASE=100 REV=0 - - BASFRQ=0"
        header = record(split(text, self.file, line)[0], layout, self.file, line, [])
        if header is None or not text.strip():
            cause = "is not a RAW file: it does not start with IC, SBASE and REV"
        elif header["REV"] not in VERSIONS:
            found = f"version {header['REV']:g}" if header["REV"] else "no version (REV)"
            cause = f"has {found}; save it as version {VERSIONS[0]} to {VERSIONS[-1]}"
        elif header["IC"] != 0:
            cause = "holds changes to another case (IC is not 0); save the whole case"
        elif header["SBASE"] <= 0:
            cause = "SBASE must be positive"
        else:
            next(self._lines, None), next(self._lines, None)  # two lines of title
            return header
        raise InputError(Problem(cause, self.file, (line,)))

    def _data(self) -> Iterator[tuple[int, list[str], str]]:
        """Each line that has items, from the first bus on."""
        started = False
        for line, text in self._lines:
            if not started and text.lstrip()[:1].isalpha():
                continue  # system-wide data: solver options and the names of ratings
            items = split(text, self.file, line)[0]
            if items and (started or items[0] != "0"):
                started = True
                yield line, items, text

    def _read(self) -> None:
        known = layouts(self.version)
        order = [name for name in ORDER if name != "switching device" or self.version >= 34]
        for line, items, text in self._data():
            section = order[0]
            if items in (["Q"], ["q"]):
                return
            if items[0] == "0" and (len(items) == 1 or section in known):
                # Some programs leave sections out, but say which comes next.
                announced = found[1].lower() if (found := _ANNOUNCED.search(text)) else ""
                order = order[order.index(announced, 1) if announced in order[1:] else 1 :]
                if not order:
                    return
            elif section in known:
                self._record(section, known[section], line, items)
            else:
                self.unread[section].append((line, items))
            if len(self.problems) > MOST_PROBLEMS:
                raise InputError(self.problems)
        if "transformer" in order:
            raise self._cut_short(order[0])
        if "switched shunt" in order:
            warn(f"{self.file} ends without Q in the {order[0]} data: is it cut short?")

    def _record(self, section: str, layout: list[str], line: int, items: list[str]) -> None:
        first = record(items, layout[0], self.file, line, self.problems)
        if section == "transformer" and not "".join(items[2:3]).strip("0."):
            layout = layout[:4]  # K is 0: two windings
        more = []
        for further in layout[1:]:
            line, text = next(self._lines, (0, ""))
            if not line:
                raise self._cut_short(section)
            items = split(text, self.file, line)[0]
            more.append(record(items, further, self.file, line, self.problems))
        if first is not None and all(more):
            self.records[section].append(first | {"more": more} if more else first)
        if section == "bus":
            check_buses(len(self.records[section]), self.file)

    def _cut_short(self, section: str) -> InputError:
        cause = f"ends in the {section} data: is it cut short?"
        return InputError([*self.problems, Problem(cause, self.file)])
