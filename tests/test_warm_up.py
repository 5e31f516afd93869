import subprocess
import sys

import pytest

# In a process of its own, where no other test has loaded a kernel.
JOBS = """
import io
import numpy as np, pandas as pd, ts1core
from numba.core.event import install_recorder
from ts1core import warm_up
from ts1core.imaging.samples import sample_photo
from ts1core.tables.sample import sample_csv

warm_up.photos()
warm_up.tables()
with install_recorder("numba:compiler_lock") as events:
    for image in (sample_photo("chelsea").pixels, sample_photo("camera").pixels / 255):
        missing = np.zeros((130, 150), bool)
        missing[50:95, 60:105] = missing[20:22] = True
        ts1core.inpaint(image[100:230, 150:300], missing, texture=True)
    ts1core.inpaint(image[:40, :40], missing[:40, :40], noise=0.05)
    ts1core.impute(pd.read_csv(io.BytesIO(sample_csv())).iloc[:60, :9])
print(len(events.buffer))
"""


@pytest.mark.slow
def test_after_the_warm_up_real_jobs_compile_and_load_nothing():
    run = subprocess.run([sys.executable, "-c", JOBS], capture_output=True, text=True)
    assert run.stdout.split() == ["0"], run.stderr
