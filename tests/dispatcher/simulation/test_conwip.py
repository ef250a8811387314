from dispatcher.simulation.conwip import simulated_line
from schemas.conwip import ConwipSettings


def test_pieces_queue_for_each_machine_and_only_the_first_asks_for_work(context_of, release_of):
    context = context_of()
    line = simulated_line(context, ConwipSettings(machines=["a", "b"], parts={"p": {"times": [1, 5]}}))
    line.start([])
    line.deliver(release_of("1", part="p", setup=2))
    line.deliver(release_of("2", part="p"))
    context.env.run()
    signals = line.link.collect(context.env.now)
    assert [each.at / 60 for each in signals if each.type == "job.finished"] == [8, 13]
    readies = [(each.fields["machine"], each.at / 60) for each in signals if each.type == "machine.ready"]
    assert readies == [("a", 0), ("a", 3), ("a", 4)]
