from dispatcher.simulation.machines import SimulatedMachines
from schemas.priority import PrioritySettings
from schemas.shop import ShopSettings


def test_work_pauses_over_a_break(context_of):
    context = context_of()
    settings = PrioritySettings(machines=["a"], calendars={"a": {"shifts": ["00:00-00:04", "00:30-08:00"]}})
    context.env.run(context.env.process(SimulatedMachines(context, settings).occupy("a", 10, job=("1",))))
    assert context.env.now == 36 * 60


def test_work_resumes_after_a_breakdown(context_of):
    context = context_of()
    machines = SimulatedMachines(context, PrioritySettings(machines=["a"]))
    work = context.env.process(machines.occupy("a", 10, job=("1",)))
    context.env.run(120)
    machines.break_down("a")
    context.env.run(1000)
    machines.repair("a")
    context.env.run(work)
    assert round(context.env.now, 3) == 1480


def test_a_job_strays_from_its_plan_by_the_same_whenever_it_runs(context_of):
    context = context_of(variation=0.3)
    machines = SimulatedMachines(context, PrioritySettings(machines=["a"]))

    def seconds_of(job):
        began = context.env.now
        context.env.run(context.env.process(machines.occupy("a", 10, job=(job,))))
        return round(context.env.now - began, 4)

    first, other, again = map(seconds_of, "121")
    assert first == again != other
    assert 420 <= first <= 780


def test_a_worker_does_one_job_at_a_time_and_only_while_on_shift(context_of):
    context = context_of()
    settings = ShopSettings(
        machines=["a", "b"], workers=["w"], calendars={"w": {"shifts": ["00:05-00:20", "01:00-08:00"]}}
    )
    machines = SimulatedMachines(context, settings)
    ends = []
    for job in [context.env.process(machines.occupy(name, 10, job=(name,), worker="w")) for name in "ab"]:
        context.env.run(job)
        ends.append(round(context.env.now / 60, 3))
    assert ends == [15, 65]
