"""Machines and their controllers. Each row belongs to one generator, and is on its `mbase_mva`.

Whether the values make a physical machine is judged by the study that needs them.
"""

from math import inf

from gridstudies.network.schema.types import REQUIRED, UNKNOWN, Column, Table

GENERATOR = Column("generator", int, REQUIRED, "Its row in `generators`", refers_to="generators")
IN_SERVICE = Column("in_service", bool, True, "Whether it acts")


def _size(name: str, meaning: str, default: float = UNKNOWN) -> Column:
    return Column(name, float, default, meaning, sign="nonnegative")


def _limit(name: str, meaning: str, default: float) -> Column:
    return Column(name, float, default, meaning, infinite=True)


MACHINES = Table(
    "machines",
    "generator",
    "The dynamic model of each generator. One in service that has no row is refused, unless the "
    "setting `dynamics.unmodelled` says what it is.",
    (
        GENERATOR,
        Column(
            "model",
            str,
            REQUIRED,
            "`classical` (GENCLS), `salient` (GENSAL), `round` (GENROU); `infinite`: a fixed "
            "voltage, behind `ra_pu` and `xd_tr_pu` if given; `load`: a negative impedance load",
            choices=("classical", "salient", "round", "infinite", "load"),
        ),
        _size("h_s", "Inertia constant H"),
        Column("d_pu", float, 0.0, "Damping D: torque per unit of speed deviation"),
        _size("ra_pu", "Armature resistance", 0.0),
        _size("xl_pu", "Leakage reactance"),
        _size("xd_pu", "Synchronous reactance Xd"),
        _size("xd_tr_pu", "Transient reactance X'd"),
        _size("xd_sub_pu", "Subtransient reactance X''d"),
        _size("xq_pu", "Synchronous reactance Xq"),
        _size("xq_tr_pu", "Transient reactance X'q, of a round rotor"),
        _size("xq_sub_pu", "Subtransient reactance X''q; empty: X''d"),
        _size("td0_tr_s", "Open-circuit time constant T'do"),
        _size("td0_sub_s", "Open-circuit time constant T''do"),
        _size("tq0_tr_s", "Open-circuit time constant T'qo, of a round rotor"),
        _size("tq0_sub_s", "Open-circuit time constant T''qo"),
        Column(
            "time_constants",
            str,
            "direct",
            "`direct`: T'o and T''o enter the equations as they are, as in GENROU and GENSAL; "
            "`exact`: they are the true time constants of the open-circuited machine",
            choices=("direct", "exact"),
        ),
        _size("s10", "Saturation S(1.0), on a quadratic curve as in GENROU and GENSAL", 0.0),
        _size("s12", "Saturation S(1.2); 0 in both: none", 0.0),
    ),
)

EXCITERS = Table(
    "exciters",
    "generator",
    "Voltage regulators with their exciters. A machine without one has a constant field voltage.",
    (
        GENERATOR,
        Column(
            "model",
            str,
            "dc",
            "`dc`: IEEE type 1 (IEEET1, IEEEX1, DC1A, DC2A); `static`: the regulator feeds the "
            "field itself (SEXS, ST1)",
            choices=("dc", "static"),
        ),
        IN_SERVICE,
        _size("tr_s", "Lag of the voltage transducer", 0.0),
        _size("tc_s", "Lead in front of the amplifier", 0.0),
        _size("tb_s", "Lag in front of the amplifier", 0.0),
        _size("ka", "Amplifier gain"),
        _size("ta_s", "Amplifier lag", 0.0),
        _limit("vrmax_pu", "Amplifier ceiling; empty: what holds `e2_pu`, or none", UNKNOWN),
        _limit("vrmin_pu", "Amplifier floor; empty: minus the ceiling", UNKNOWN),
        Column("bus_fed", bool, False, "Whether those limits scale with the terminal voltage"),
        _size("kf", "Gain of the rate feedback from the field voltage", 0.0),
        _size("tf_s", "Lag of the rate feedback", 0.0),
        Column("ke", float, UNKNOWN, "`dc`: exciter constant; empty: such that VR starts at 0"),
        _size("te_s", "`dc`: exciter time constant"),
        _limit("efdmax_pu", "`dc`: upper limit of the field voltage", inf),
        _limit("efdmin_pu", "`dc`: lower limit of the field voltage", -inf),
        Column(
            "saturation",
            str,
            "exponential",
            "`dc`: the curve through the two points, A exp(B E) or, as in PSS/E, B (E - A)^2 / E",
            choices=("exponential", "quadratic"),
        ),
        _size("e1_pu", "Field voltage of the first point; empty: 0.75 `e2_pu`"),
        _size("se1", "Saturation there", 0.0),
        _size("e2_pu", "Of the second; empty: `efdmax_pu`, or `vrmax_pu` / (`ke` + `se2`)"),
        _size("se2", "Saturation there; 0 at both points: none", 0.0),
    ),
)

STABILIZERS = Table(
    "stabilizers",
    "generator",
    "Power system stabilizers, which add a signal to the voltage regulator's input.",
    (
        GENERATOR,
        Column(
            "model",
            str,
            "lead_lag",
            "`lead_lag`: gain, washout s Tw / (1 + s Tw) and up to three stages (STAB1, IEEEST); "
            "`derivative`: gain s Tw (1 + s T1) on speed, the oscillation chapter's",
            choices=("lead_lag", "derivative"),
        ),
        IN_SERVICE,
        Column(
            "signal",
            str,
            "speed",
            "Input: speed deviation, electrical power or accelerating power, per unit",
            choices=("speed", "power", "accelerating_power"),
        ),
        Column("gain", float, UNKNOWN, "Gain"),
        _size("tw_s", "Washout time constant"),
        _size("t1_s", "Lead of the first stage", 0.0),
        _size("t2_s", "Lag of the first stage", 0.0),
        _size("t3_s", "Lead of the second stage", 0.0),
        _size("t4_s", "Lag of the second stage", 0.0),
        _size("t5_s", "Lead of the third stage", 0.0),
        _size("t6_s", "Lag of the third stage", 0.0),
        _limit("vsmax_pu", "Upper limit of the output", inf),
        _limit("vsmin_pu", "Lower limit of the output", -inf),
    ),
)

GOVERNORS = Table(
    "governors",
    "generator",
    "Speed governors with their turbines. A machine without one has a constant torque.",
    (
        GENERATOR,
        Column("model", str, "steam", "`steam`: a reheat turbine (TGOV1)", choices=("steam",)),
        IN_SERVICE,
        _size("r_pu", "Droop"),
        _size("t1_s", "Lag of the valve", 0.0),
        _limit("vmax_pu", "Upper limit of the valve", inf),
        _limit("vmin_pu", "Lower limit of the valve", -inf),
        _size("t2_s", "Lead of the turbine", 0.0),
        _size("t3_s", "Lag of the turbine (the reheater)", 0.0),
        Column("dt_pu", float, 0.0, "Turbine damping"),
    ),
)

TABLES = (MACHINES, EXCITERS, STABILIZERS, GOVERNORS)

SETTINGS = (
    Column(
        "dynamics.unmodelled",
        str,
        "refuse",
        "What a generator without a row in `machines` is: an error, or that model, with a warning",
        choices=("refuse", "load", "infinite"),
    ),
)
