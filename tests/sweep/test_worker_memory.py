import gc

from sweep_helpers import write_sweep

from rtmsim.simulation.snapshot import World
from rtmsim.sweep.folder import prepare
from rtmsim.sweep.members import validated_members
from rtmsim.sweep.settings import Sweep
from rtmsim.sweep.task import run_member
from rtmsim.system.scenario import Scenario


def test_a_worker_holds_the_data_of_one_member_at_a_time(tmp_path):
    def held():
        return [sum(type(each) is kind for each in gc.get_objects()) for kind in (World, Scenario)]

    sweep, counts = Sweep(write_sweep(tmp_path, "grid: {seed: [1, 2, 3]}")), []
    prepare(tmp_path)
    gc.disable()
    try:
        for member in validated_members(sweep):
            assert run_member(tmp_path, member.name, sweep.config(member.parameters), member.inputs, False) is None
            counts.append(held())
    finally:
        gc.enable()
    assert counts[0][0] > 0
    assert counts[2] == counts[0]
