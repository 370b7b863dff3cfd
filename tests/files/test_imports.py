import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import pep_design as pep

H = np.array([[1.5, 0, 0], [0.1, 1.75, 0], [-0.02, 0.3, 2]])
SQUARE = "1.5,0,0\n0.1,1.75,0\n-0.02,0.3,2\n"
RAGGED = "1.5\n0.1,1.75\n-0.02,0.3,2\n"


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def mat(**variables):
    scipy.io.savemat(stream := io.BytesIO(), variables, do_compression=True)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, name="steps.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return pep.read_method(tmp_path / name, **options).method.h

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, newline):
    np.testing.assert_array_equal(read(("Größen\n" + RAGGED).replace("\n", newline).encode(encoding)), H)


@pytest.mark.parametrize(
    "content",
    [
        SQUARE,
        "1.5,,\n0.1,1.75,\n-0.02,0.3,2",
        *(
            text.replace(",", mark).replace(".", decimal)
            for text in (SQUARE, RAGGED)
            for mark in ";\t "
            for decimal in ".,"
        ),
        '"1,5","0","0"\n"0,1","1,75","0"\n"-0,02","0,3","2"',
        "sep=;\n" + SQUARE.replace(",", ";"),
        "Steps, N = 3; exported 2024-01-05\n\ng0,g1,g2\n" + SQUARE.replace("\n", "\n\n") + ",,\n",
        "2024 results\n" + RAGGED,
        "# comment\n% another\n" + RAGGED.replace("-", "\u2212").replace(",", ",\u00a0"),
        "0,1,2\n" + SQUARE,
        ",0,1,2\n0,1.5,0,0\n1,0.1,1.75,0\n2,-0.02,0.3,2\n",
        "step,g0,g1,g2\nx1,1.5\nx2,0.1,1.75\nx3,-0.02,0.3,2\n",
        "   1.5000000e+00   0   0\n   1.0D-01   1.75   0\n  -2E-2   .3   +2.\n",
        "h = [1.5 0 0; 0.1 1.75 0; -0.02 0.3 2];",
        "array([[ 1.5, 0., 0.],\n [0.1, 1.75, 0.],\n [-0.02, 0.3, 2.]])",
        "[[1.5], [0.1, 1.75], [-0.02, 0.3, 2]]",
        '{"L": 1, "steps": [1.5, [0.1, 1.75, null], [-0.02, 0.3, 2]]}',
        npy(np.asfortranarray(H)),
        mat(H=H, L=1.0, title="mine"),
        mat(H=scipy.sparse.csc_matrix(H)),
    ],
)
def test_forms_of_one_matrix(read, content):
    np.testing.assert_array_equal(read(content), H)


@pytest.mark.parametrize(
    "content",
    [
        "1.5,2,1.25",
        "1.5\n2\n1.25",
        "step size\n1,5\n2\n1,25",
        "1,5;2;1,25",
        "k,h\n1,1.5\n2,2\n3,1.25",
        "[1.5, 2, 1.25]",
        npy([1.5, 2, 1.25]),
        mat(h=[[1.5], [2], [1.25]]),
    ],
)
def test_forms_of_one_list(read, content):
    np.testing.assert_array_equal(read(content), np.diag([1.5, 2, 1.25]))


def test_convention_and_variable(read):
    np.testing.assert_allclose(read(mat(a=H.cumsum(axis=0), b=H), convention="cumulative", variable="a"), H, atol=1e-15)
    with pytest.raises(pep.InputError, match="did you mean 'steps'"):
        read(mat(steps=H), variable="step")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,5", "ambiguous"),
        ("1,0\n2,5", "ambiguous"),
        ("1,2\n3,4", "ambiguous"),
        ("1.0,2.0\n3.0,4.0", "lower triangular"),
        ("1,1.5\n2,1.5", "lower triangular"),
        ("1,5\n2,3\n3,1", "ambiguous"),
        ("0\n1.5\n2", "ambiguous"),
        ("1,5;0\n0.1;2", "one decimal mark"),
        (mat(a=H, b=H), "'a', 'b'.*--variable"),
        (npy(H.T), "transpose"),
        ("1.5,0.2\n0.1,1.7", "lower triangular"),
        ("1.5\n0.1,1.75\n0.3,2", "row 2 needs 3"),
        ("1.5,,\n,1.75,\n0.1,0.3,2", "row 2 has an empty cell"),
        ("1.5x\n2\n1.25", "line 1: '1.5x' is not a number"),
        ("about 1.5\n2\n1.25", "line 1"),
        ('""\n2\n1.25', "row 1 has an empty cell"),
        ("#N/A\n2\n1.25", "line 1"),
        ("1.5\n2\ntotal", "line 3"),
        ("1.5\nnan,1", "finite"),
        ("1.5\n1e999,1", "finite"),
        ("only words", "no row holds numbers"),
        ("[[1.5], [0.1,", "truncated"),
        ("1.5\n" * 1001, "limit of 1,000"),
        (npy(np.zeros(5000)), "limit of 1,000"),
        (mat(h=np.zeros((1001, 1001))), "limit of 1,000"),
        (npy(H)[:-9], "truncated"),
        (npy(H)[:40], "truncated"),
        (mat(h=H)[:-9], "truncated"),
        (npy(np.array([[1.5], None], dtype=object)), "never unpickled"),
        (npy(H + 1j), "not real"),
        (b"PK\x03\x04rest", "xlsx"),
        (b"\x01\x00\x02\x03\x04\x05\x06\x07", "not text"),
    ],
    ids=lambda item: repr(item)[:30],
)
def test_a_doubtful_file_gets_a_message_that_names_the_cause(read, content, message):
    with pytest.raises(pep.InputError, match=message):
        read(content)
