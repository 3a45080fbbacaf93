"""MAT-files, written by SciPy and by MATLAB, and dictionaries in memory."""

import io
import struct
import zlib

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import gridstudies as gs
from gridstudies.formats.matpower.matfile import case_fields
from support import pypower_ppc


def saved(variables, **options):
    savemat(stream := io.BytesIO(), variables, **options)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "case.mat").write_bytes(data)
        return gs.read(tmp_path / "case.mat").replace(settings={"name": ""})

    return read


@pytest.fixture
def ppc():
    return pypower_ppc("case9")


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
def test_separate_variables(read, ppc, options):
    assert read(saved(ppc, **options)) == gs.read(ppc)


@pytest.mark.parametrize("kind", [object, str])
def test_a_struct_with_names_and_things_that_no_case_needs(read, ppc, kind):
    names = [f"สถานี {'x' * k}".strip() for k in range(9)]
    more = {"bus_name": np.array(names, kind), "z": 1j, "order": {"bus": {"e2i": [[1, 2]]}}}
    case = read(saved({"note": "hello", "results": ppc | more}))
    assert case == gs.read(ppc).edit("buses", name=names)


@pytest.mark.parametrize("oned_as", ["row", "column"])
def test_one_generator_saved_as_a_vector(read, ppc, oned_as):
    ppc["gen"] = ppc["gen"][0]
    assert read(saved({"mpc": ppc}, oned_as=oned_as)) == gs.read(ppc)
    assert len(gs.read(ppc).generators) == 1


@pytest.mark.parametrize(
    "file",
    [
        ("matpower", "lib/t/soln9_opf.mat"),
        ("scipy", "io/matlab/tests/data/testmatrix_6.1_SOL2.mat"),  # big-endian
        ("scipy", "io/matlab/tests/data/testmatrix_4.2c_SOL2.mat"),
        ("scipy", "io/matlab/tests/data/testmatrix_7.4_GLNX86.mat"),
    ],
)
def test_matlabs_own_files_read_as_in_scipy(installed, file):
    expected = {k: v for k, v in loadmat(installed(*file)).items() if not k.startswith("__")}
    np.testing.assert_equal(case_fields(installed(*file).read_bytes(), ""), expected)


def test_refusals(read, ppc):
    nested = {"x": 1}
    for _ in range(40):
        nested = {"x": nested}
    packed = zlib.compress(bytes(30_000_000))
    for data, message in [
        (b"MATLAB 7.3 MAT-file" + bytes(600), "HDF5.*-v7"),
        (b"", "not a MAT-file"),
        (saved(ppc)[:-20], "damaged"),
        (saved({"a": {"b": 1}}).replace(b"\x0e\0\0\0\x38", b"\x0e\0\0\0\x10"), "damaged"),
        (saved({"x": 1}), "not a MATPOWER case"),
        (saved({"a": ppc, "b": ppc}), r"several cases \(a, b\)"),
        (saved(ppc | {"bus": "text"}), "bus is not a matrix"),
        (saved({"mpc": nested}), "nested more than"),
        (saved({}) + struct.pack("II", 15, len(packed)) + packed, "inflates"),
    ]:
        with pytest.raises(gs.InputError, match=message):
            read(data)


@pytest.mark.parametrize("options", [{}, {"format": "4"}])
def test_damaged_files(damaged, ppc, options):
    small = {
        "baseMVA": 100,
        "bus": ppc["bus"][[0, 3]],
        "gen": ppc["gen"][0],
        "branch": ppc["branch"][0],
    }
    names = {"bus_name": np.array(["a", "b"], object)}
    data = saved(small, **options) if options else saved({"mpc": small | names})
    damaged(data if options else b" " * 116 + data[116:], "damaged.mat", 80)  # less its date


def test_a_dictionary_of_lists_is_read_and_not_changed(ppc):
    before = ppc["branch"].copy()
    lists = {key: np.asarray(value).tolist() for key, value in ppc.items()}
    assert gs.read(lists) == gs.read(ppc)
    assert np.array_equal(ppc["branch"], before)


def test_a_dictionary_is_checked_by_table_and_row(ppc):
    ppc["branch"][2, 1] = 99
    with pytest.raises(gs.InputError, match="branch, row 3, column to_bus: there is no bus 99"):
        gs.read(ppc)
    with pytest.raises(gs.InputError, match="gen is not a matrix"):
        gs.read(ppc | {"gen": [[1, 2], [3]]})
