import json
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


HEAD = """
import numpy as np
from typing import NamedTuple
from numba.core import types
from numba.extending import intrinsic, overload
from streamoracle.compute.jit import inline, kernel
"""
CONSTANTS = """
NUMBER = {0}
ARRAY = np.array([0] * 2000 + [{0}] + [0] * 2000)
TUPLE = (0, (0, {0}))
DEFAULT = {0}
"""
FILES = {
    "numbers": CONSTANTS,
    "scaled": "SCALE = {0}",
    "machine": """
def _constant(context):
    return context.get_constant(types.int64, {0})

@intrinsic
def constant(_):
    return types.int64(), lambda context, *_: _constant(context)
""",
    "shapes": """
class Square(NamedTuple):
    side: int

@inline
def size(shape):
    return shape.side * {0}
""",
    "circles": """
from library.scaled import SCALE

class Circle(NamedTuple):
    radius: int

@inline
def size(shape):
    return shape.radius * SCALE
""",
    "helpers": """
from library.numbers import DEFAULT, NUMBER

@inline
def helper():
    return NUMBER

@inline
def with_default(value=DEFAULT):
    return value
""",
    "kernels": """
import sys
import library.numbers
from library import numbers
from library.helpers import helper, with_default
from library.machine import constant
from library.numbers import ARRAY, NUMBER, TUPLE

def size(shape): ...

@overload(size)
def _size(shape):
    chosen = sys.modules[shape.instance_class.__module__].size
    return lambda shape: chosen(shape)

@kernel
def number(): return NUMBER
@kernel
def array(): return ARRAY[2000]
@kernel
def in_tuple(): return TUPLE[1][1]
@kernel
def attribute(): return numbers.NUMBER
@kernel
def dotted(): return library.numbers.NUMBER
@kernel
def in_helper(): return helper()
@kernel
def in_default(): return with_default()
@kernel
def in_intrinsic(): return constant()
@kernel
def by_type(shape): return size(shape)
@kernel
def by_inner_type(shapes): return size(shapes[0])
@kernel
def nested():
    def inner(): return NUMBER
    return inner()
@kernel
def unrelated(): return 7
""",
}
REPORT = """
import json
from library import circles, kernels, shapes
arguments = {"by_type": [shapes.Square(1)], "by_inner_type": [(circles.Circle(1),)]}
print(json.dumps({
    name: [each(*arguments.get(name, [])), bool(each.stats.cache_hits)]
    for name, each in vars(kernels).items() if getattr(each, "targetoptions", {}).get("nogil")
}))
"""


def test_an_edit_elsewhere_compiles_again_exactly_the_kernels_that_it_changes(tmp_path):
    (library := tmp_path / "library").mkdir()

    def run_with(value):
        for name, text in FILES.items():
            (library / f"{name}.py").write_text(HEAD + text.format(value))
        return json.loads(subprocess.check_output([sys.executable, "-c", REPORT], cwd=tmp_path))

    changing = run_with(1).keys() - {"unrelated"}
    assert len(changing) == 11
    for is_cached in (False, True):
        expected = {name: [22, is_cached] for name in changing}
        assert run_with(22) == {**expected, "unrelated": [7, True]}
