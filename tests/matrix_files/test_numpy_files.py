import io
import zipfile

import numpy as np
import pytest

from ts1core import InputError
from ts1core.matrix_files.formats import read_matrix_file


def only_a_header(shape, descr="<f8"):
    header = {"descr": descr, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    return file.getvalue()


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(f"{name}.npy", data)
    return file.getvalue()


@pytest.mark.parametrize("pack", [bytes, lambda data: zipped(X=data)], ids=["npy", "npz"])
def test_a_dense_array_is_judged_by_its_header(pack):
    with pytest.raises(InputError, match="6,000×6,000 matrix is over the limit"):
        read_matrix_file(pack(only_a_header((6000, 6000))))
    with pytest.raises(InputError, match="fewer values"):
        read_matrix_file(pack(only_a_header((4000, 4000), "|S100000")))
    np.save(file := io.BytesIO(), np.eye(2))
    assert read_matrix_file(pack(file.getvalue()))[0].tolist() == [[1, 0], [0, 1]]


def test_a_sparse_file_may_not_claim_more_than_it_holds():
    with pytest.raises(InputError, match="fewer values"):
        read_matrix_file(zipped(format=only_a_header(()), data=only_a_header((10**12,))))
