import subprocess
import sys

KERNEL = """
from {home} import Pair
from streamoracle.compute.jit import kernel

@kernel
def total(pair):
    return pair.left + pair.right

print(total(Pair(2, 3)), sum(total.stats.cache_hits.values()))
"""
PAIR = "from collections import namedtuple\nPair = namedtuple('Pair', 'left right')\n"


def test_kernels_cached_before_an_upgrade_moved_their_types_are_compiled_again(tmp_path):
    for home in ("before", "afterwards"):
        (tmp_path / f"{home}.py").write_text(PAIR)
        (tmp_path / "adding.py").write_text(KERNEL.format(home=home))
        command = [sys.executable, "-c", "import adding"]
        outputs = [subprocess.check_output(command, cwd=tmp_path, text=True) for _ in range(2)]
        assert outputs == ["5 0\n", "5 1\n"]
        (tmp_path / f"{home}.py").unlink()
