"""Ask nothing of a body but to last until `max_duration_s`, or to come to rest on its legs."""

from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel
from lander_core.compiled.scene import SCENE
from lander_core.compiled.stage import Stage
from lander_core.params import Params
from lander_core.truth import Truth, Verdict, World


class Passive:
    Params = Params
    lands = False

    def __init__(self, limits: object, world: World) -> None:
        self.stage = Stage(_look_away, on=SCENE)

    def judge(self, truth: Truth) -> Verdict:
        return Verdict()


@kernel
def _look_away(state: Record, scene: Record) -> int:
    return NEXT
