"""`fusiond demo`"""

from argparse import Namespace

from fusiond.errors import require_extra
from fusiond.service.loop import run_until_signal
from fusiond.sim.scenes import make_scene


def main(options: Namespace) -> int:
    scene = make_scene(options.scene, options.seed)
    require_extra("amqtt", "demo")
    from fusiond.demo.show import show

    run_until_signal(lambda stop: show(scene, options.mqtt_port, stop), options.duration)
    return 0
