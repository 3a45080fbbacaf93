"""PSS/E's dynamic models as rows of our tables. Layouts use our column names where they fit."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gridstudies.formats.psse.records import Record

SIGNALS = {1: "speed", 3: "power", 4: "accelerating_power"}  # by ICS
STAGES = 3


class Lacking(Exception):
    """The record uses a feature of its model that we lack; the argument names it."""


class Model(NamedTuple):
    """`convert` takes the record's items, with the generator's ZSORCE as ZR and ZX."""

    table: str
    layout: str
    convert: Callable[[Record], Record]


def _classical(p: Record) -> Record:
    model = "classical" if p["h_s"] else "infinite"
    return {"model": model, "ra_pu": p["ZR"], "xd_tr_pu": p["ZX"]}


def _round(p: Record) -> Record:
    return {"model": "round", "ra_pu": p["ZR"]}


def _salient(p: Record) -> Record:
    return {"model": "salient", "ra_pu": p["ZR"]}


def _lead(p: Record) -> Record:
    """PSS/E bypasses a lead-lag whose lag is 0."""
    return {"tc_s": p["tc_s"] if p["tb_s"] else 0.0}


def _dc(p: Record) -> Record:
    """A KE or VRMAX of 0 asks for a value that suits the operating point."""
    row = {"model": "dc", "saturation": "quadratic", "ke": p["ke"] or math.nan}
    if not p["vrmax_pu"]:
        row |= {"vrmax_pu": math.nan, "vrmin_pu": math.nan}
    if not (p["e1_pu"] and p["e2_pu"]):
        row |= {"se1": 0.0, "se2": 0.0}
    return row | (_lead(p) if "tb_s" in p else {})


def _dc_bus_fed(p: Record) -> Record:
    return _dc(p) | {"bus_fed": True}


def _simple(p: Record) -> Record:
    return {"model": "static", "tc_s": p["TA/TB"] * p["tb_s"]}


def _scrx(p: Record) -> Record:
    if not p["CSWITCH"]:
        raise Lacking("fed from the bus")  # its output is then multiplied by the voltage
    return _simple(p)


def _static(p: Record) -> Record:
    return {"model": "static", "bus_fed": True} | _lead(p)


def _stabilizer(
    signal: float, gain: float, washout: Sequence[float], leads: list[float], lags: list[float]
) -> Record:
    """gain s Ta / (1 + s Tb), with washout = (Ta, Tb), times each (1 + s lead) / (1 + s lag)."""
    if signal not in SIGNALS:
        raise Lacking(f"with input {signal:g}")
    if not all(washout):
        raise Lacking("without a washout")
    leads, lags = [t for t in leads if t], [t for t in lags if t]
    if len(lags) > STAGES or len(leads) > len(lags):
        raise Lacking(f"with {len(leads)} leads and {len(lags)} lags")
    row = {"model": "lead_lag", "signal": SIGNALS[int(signal)], "tw_s": washout[1]}
    row["gain"] = gain * washout[0] / washout[1]
    row |= {f"t{2 * k + 1}_s": lead for k, lead in enumerate(leads)}
    return row | {f"t{2 * k + 2}_s": lag for k, lag in enumerate(lags)}


def _stages(p: Record, *pairs: tuple[str, str]) -> tuple[list[float], list[float]]:
    return [p[lead] for lead, lag in pairs if p[lag]], [p[lag] for _, lag in pairs]


def _factors(a: float, b: float) -> list[float]:
    """The time constants of 1 + a s + b s^2 = (1 + s T) (1 + s T')."""
    if a * a < 4 * b:
        raise Lacking("with a resonant filter")
    root = math.sqrt(a * a - 4 * b)
    return [(a + root) / 2, (a - root) / 2]


def _stab1(p: Record) -> Record:
    leads, lags = [p["T1/T3"] * p["T3"], p["T2/T4"] * p["T4"]], [p["T3"], p["T4"]]
    limits = {"vsmax_pu": p["HLIM"], "vsmin_pu": -p["HLIM"]}
    return _stabilizer(1, p["K/T"], (p["T"], p["T"]), leads, lags) | limits


def _ieeest(p: Record) -> Record:
    leads, lags = _stages(p, ("T1", "T2"), ("T3", "T4"))
    leads += _factors(p["A5"], p["A6"])
    lags += _factors(p["A1"], p["A2"]) + _factors(p["A3"], p["A4"])
    return _stabilizer(p["ICS"], p["KS"], (p["T5"], p["T6"]), leads, lags)


def _st2cut(p: Record) -> Record:
    if p["ICS2"] and p["K2"]:
        raise Lacking("with two inputs")
    leads, lags = _stages(p, ("T5", "T6"), ("T7", "T8"), ("T9", "T10"))
    return _stabilizer(p["ICS1"], p["K1"], (p["T3"], p["T4"]), leads, [*lags, p["T1"]])


_ROUND = "td0_tr_s td0_sub_s tq0_tr_s tq0_sub_s h_s d_pu xd_pu xq_pu xd_tr_pu xq_tr_pu"
_SALIENT = "td0_tr_s td0_sub_s tq0_sub_s h_s d_pu xd_pu xq_pu xd_tr_pu"
_EXCITER = "vrmax_pu vrmin_pu ke te_s kf tf_s - e1_pu se1 e2_pu se2"
_DC = f"tr_s ka ta_s tb_s tc_s {_EXCITER}"
_SIMPLE = "TA/TB tb_s ka ta_s vrmin_pu vrmax_pu"
_OUTPUT = "vsmax_pu vsmin_pu - -"

MODELS = {
    "GENCLS": Model("machines", "h_s d_pu", _classical),
    "GENROU": Model("machines", f"{_ROUND} xd_sub_pu xl_pu s10 s12", _round),
    "GENSAL": Model("machines", f"{_SALIENT} xd_sub_pu xl_pu s10 s12", _salient),
    "IEEET1": Model("exciters", f"tr_s ka ta_s {_EXCITER}", _dc),
    "IEEEX1": Model("exciters", _DC, _dc),
    "ESDC1A": Model("exciters", _DC, _dc),
    "ESDC2A": Model("exciters", _DC, _dc_bus_fed),
    "EXDC2": Model("exciters", _DC, _dc_bus_fed),
    "SEXS": Model("exciters", _SIMPLE, _simple),
    "SCRX": Model("exciters", f"{_SIMPLE} CSWITCH -", _scrx),
    "EXST1": Model("exciters", "tr_s - - tc_s tb_s ka ta_s vrmax_pu vrmin_pu - kf tf_s", _static),
    "STAB1": Model("stabilizers", "K/T T T1/T3 T3 T2/T4 T4 HLIM", _stab1),
    "IEEEST": Model(
        "stabilizers", f"ICS - A1 A2 A3 A4 A5 A6 T1 T2 T3 T4 T5 T6 KS {_OUTPUT}", _ieeest
    ),
    "ST2CUT": Model(
        "stabilizers", f"ICS1 - ICS2 - K1 K2 T1 - T3 T4 T5 T6 T7 T8 T9 T10 {_OUTPUT}", _st2cut
    ),
    "TGOV1": Model("governors", "r_pu t1_s vmax_pu vmin_pu t2_s t3_s dt_pu", lambda p: {}),
}
