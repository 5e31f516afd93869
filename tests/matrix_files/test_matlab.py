import io
import struct

import numpy as np
from scipy.io import loadmat, savemat

from ts1core.matrix_files.formats import read_matrix_file, write_matrix


def element(kind, payload):
    return struct.pack("=II", kind, len(payload)) + payload + bytes(-len(payload) % 8)


def variable(name, matlab_class, shape, contents):
    parts = [(6, struct.pack("=II", matlab_class, 0)), (5, struct.pack("=ii", *shape)), (1, name)]
    return element(14, b"".join(element(*part) for part in parts) + contents)


def test_other_variables_of_a_mat_file_keep_their_bytes():
    savemat(file := io.BytesIO(), {"M": [[1, np.nan], [2, 4]]}, do_compression=True)
    # MATLAB stores small whole doubles, and logicals, as bytes.
    count = variable(b"count", 6, (1, 1), element(2, b"\7"))
    flag = variable(b"flag", 0x209, (1, 1), element(2, b"\1"))
    handle = variable(b"f", 16, (1, 1), variable(b"", 6, (1, 1), element(2, b"\1")))
    workspace = variable(b"", 9, (1, 1), element(2, b"\5"))
    data = bytearray(file.getvalue() + count + flag + handle)
    data[116:124] = struct.pack("=Q", len(data))
    data = bytes(data + workspace)

    matrix, name = read_matrix_file(data)
    output = write_matrix(np.nan_to_num(matrix, nan=2), ".mat", name, beside=data)
    assert output.endswith(count + flag + handle + workspace)
    assert output[struct.unpack("=Q", output[116:124])[0] :] == workspace
    after = loadmat(io.BytesIO(output), mat_dtype=True)
    assert after["M"].tolist() == [[1, 2], [2, 4]]
    assert (after["count"].dtype, after["flag"].dtype) == (np.float64, bool)
