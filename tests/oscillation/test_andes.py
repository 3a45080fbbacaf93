"""The same RAW and DYR files through ANDES, from its installed package."""

import warnings

import numpy as np
import pytest

import gridstudies as gs

andes = pytest.importorskip("andes")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def peer(tmp_path_factory):
    """ANDES's eigenvalues. It generates code for the models in use only, in a temporary folder."""
    folder, generated = tmp_path_factory.mktemp("andes"), {}

    def eigenvalues(raw, dyr):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            options = {"no_undill": True, "no_output": True, "default_config": True}
            system = andes.load(str(raw), addfile=str(dyr), setup=False, **options)
            used = [name for name, model in system.models.items() if model.n]
            for name in [*used, "BusFreq"]:  # a stabilizer adds that one during the set-up
                model = system.models[name]
                if name not in generated:
                    model.prepare(quick=True, pycode_path=str(folder))
                    generated[name] = model.calls
                model.calls = generated[name]
            system.setup()
            assert system.PFlow.run() and system.EIG.run()
        return np.asarray(system.EIG.mu)

    return eigenvalues


def nearest(ours, theirs):
    return theirs[abs(ours[:, None] - theirs).argmin(axis=1)]


@pytest.mark.parametrize(
    ("raw", "dyr", "count"),
    [
        ("kundur/kundur.raw", "kundur/kundur_full.dyr", 3),
        ("kundur/kundur.raw", "kundur/kundur_gencls.dyr", 3),
        ("wecc/wecc.raw", "wecc/wecc_gencls.dyr", 28),
        ("npcc/npcc.raw", "npcc/npcc_full.dyr", 47),
    ],
)
def test_electromechanical_modes(peer, poles, raw, dyr, count):
    raw, dyr = andes.get_case(raw), andes.get_case(dyr)
    modes = gs.find_modes(gs.read(raw, dyr=dyr)).modes.query("electromechanical")
    theirs = nearest(poles(modes), peer(raw, dyr))
    assert len(modes) == count
    assert modes["imag"].to_numpy() == pytest.approx(theirs.imag, rel=0.01)
    assert modes["damping_ratio"].to_numpy() == pytest.approx(-theirs.real / abs(theirs), abs=0.005)


def test_every_eigenvalue_with_saturation_and_all_controllers(peer, poles, tmp_path):
    """ANDES's EXDC2 multiplies its output by the speed, so the file here uses IEEEX1."""
    machine = "8 0.03 0.4 0.05 6.5 1 1.8 1.7 0.3 0.55 0.25 0.06 0.09 0.38"
    dc = "0.02 20 0.05 2 1 9 -9 1 0.8 0.07 1.2 0 1.5 0.05 3 0.3"
    records = [f"{bus} 'GENROU' 1 {machine}" for bus in (1, 2, 3, 4)] + [
        f"1 'IEEEX1' 1 {dc}",
        f"2 'IEEEX1' 1 {dc}",
        "3 'SEXS' 1 0.2 5 100 0.05 -9 9",
        "3 'IEEEST' 1 1 0 FILTER 0.2 0.05 0.3 0.1 10 10 5 0.1 -0.1 0 0",
        "1 'TGOV1' 1 0.05 0.5 9 0 2 7 0.3",
    ]
    raw, dyr = andes.get_case("kundur/kundur.raw"), tmp_path / "all.dyr"
    text = " /\n".join([*records, ""])
    dyr.write_text(text.replace("FILTER", "0 0 0 0 0 0"), encoding="utf-8")
    ours = poles(gs.find_modes(gs.read(raw, dyr=dyr)).eigenvalues)
    # Its eigenanalysis mistakes a filter of all zeros, so it gets one that is as good as a wire.
    dyr.write_text(text.replace("FILTER", "2e-6 1e-12 0.1 0.01 0.1 0.01"), encoding="utf-8")
    assert ours == pytest.approx(nearest(ours, peer(raw, dyr)), abs=1e-3)
