"""The vector instructions in each hot kernel's final assembly, on x86-64.

python benchmarks/assembly.py [--avx2]

The exit status is 1 if a kernel that should have them has none, or if any counts references.
"""

import os
import re
import sys
import tempfile

import numpy as np
from harness import AVX2, print_table

ARITHMETIC = r"^\s*v(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)"


def main():
    os.environ.update(AVX2 if "--avx2" in sys.argv else {})
    import nnjit
    from nnjit._kernels.triangulation.insertion import insert_sites
    from nnjit._kernels.volumes.stored import measure_simplices
    from nnjit._kernels.weights.fronts import weigh_fronts
    from nnjit._kernels.weights.packets import weigh_packets
    from nnjit._kernels.weights.single import weigh_singly

    for d in (2, 3):
        points = np.random.default_rng(0).random((100, d))
        for count in (10, 20_000):
            nnjit.griddata(points, points[:, 0], np.linspace([0.4] * d, 0.6, count), threads=1)
    rows = []
    for kernel, d, is_vectorised in (
        (weigh_packets, 2, True),
        (weigh_fronts, 2, True),
        (weigh_singly, 3, True),
        (measure_simplices, 2, True),
        (measure_simplices, 3, True),
        (insert_sites, 2, False),  # a cavity has four triangles, too few to fill the lanes
        (insert_sites, 3, True),
    ):
        text = kernel.inspect_asm(kernel.signatures[min(d - 2, len(kernel.signatures) - 1)])
        patterns = r"pd\s.*%zmm", r"pd\s.*%ymm", r"sd\s"
        counts = [len(re.findall(ARITHMETIC + pattern, text, re.M)) for pattern in patterns]
        passes = (any(counts[:2]) or not is_vectorised) and "NRT_incref" not in text
        rows.append([kernel.__name__, f"{d}D", *counts, "yes" if passes else "NO"])
    print_table(["kernel", "space", "512-bit", "256-bit", "scalar", "as intended"], rows)
    return any(row[-1] == "NO" for row in rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ[
        "NNJIT_CACHE_DIR"
    ]:  # cached code has no listing
        status = main()
    sys.exit(status)
