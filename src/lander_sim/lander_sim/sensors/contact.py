"""The switches in a vehicle's pads."""

from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel
from lander_core.compiled.layouts import CONTACT
from lander_core.compiled.scene import SCENE, offer
from lander_core.compiled.stage import Stage
from lander_core.datasheets import ContactSheet
from lander_core.samples import ContactSample
from lander_core.truth import World


class Contact:
    Params = ContactSheet
    sample_type = ContactSample

    def __init__(self, sheet: ContactSheet, world: World) -> None:
        self.stage = Stage(_feel, on=SCENE)


@kernel
def _feel(state: Record, scene: Record) -> int:
    offer(scene, CONTACT).pads = scene.pads
    return NEXT
