"""A shop's open work as batches for the solver: the sub-batches under way, and the pieces not yet released."""

from dataclasses import dataclass

from dispatcher.cells.drafts import Draft
from dispatcher.cells.part_orders import material_for
from dispatcher.cells.shop.bookkeeping import ShopBookkeeping
from dispatcher.cells.shop.orders import ShopOrder
from dispatcher.cells.shop.standing_plan import NO_ORDER, ShopMemory, Source, unreleased_sizes
from dispatcher.cells.situation import Situation
from dispatcher.cells.supply import Supply
from dispatcher.colony.kernels import INFINITY
from dispatcher.floor.stock import Claim
from dispatcher.solvers.shop.shop import Batch, Condition, Routes, Shop, new_shop

ShopSituation = Situation[ShopOrder]


@dataclass(frozen=True)
class OpenWork:
    """The solver knows an order by its place in `orders`, and a batch by its place in `sources`."""

    orders: list[ShopOrder]
    sources: list[Source]
    # The places of the sources that wait for a delivery.
    awaited: range

    def as_remembered(self) -> list[Source]:
        """Awaited pieces go by a name that no order has, so that they are not mixed up with those on hand."""
        sources = list(self.sources)
        for place in self.awaited:
            sources[place] = sources[place]._replace(order=NO_ORDER + sources[place].order)
        return sources


def open_work(
    situation: ShopSituation, books: ShopBookkeeping, draft: Draft, ends: dict[str, float], memory: ShopMemory | None
) -> OpenWork:
    """`ends` has the expected end of each running job."""
    orders, shares = _open_orders(situation, books, draft)
    sources = [*_under_way(situation, books, orders, ends), *_unreleased(situation, books, orders, shares, memory)]
    on_hand = len(sources)
    sources += _awaited(situation, books, orders, shares)
    awaited = range(on_hand, len(sources))
    if sources:
        sources += _loose_pieces(books, no_order=len(orders))
    return OpenWork(orders, sources, awaited)


def as_shop(situation: ShopSituation, routes: Routes, work: OpenWork) -> Shop:
    machines = situation.floor.machines.by_name
    condition = Condition(
        free=[situation.forecast.free_in(name) for name in machines],
        last_part=[machine.setup_for for machine in machines.values()],
        hours=situation.forecast.hours,
    )
    # The last order stands for finished pieces that wait for partners.
    due = [*situation.dues(work.orders).tolist(), INFINITY]
    penalty = [*(order.penalty for order in work.orders), 0.0]
    return new_shop(routes, [source.batch for source in work.sources], condition, due, penalty)


def _open_orders(
    situation: ShopSituation, books: ShopBookkeeping, draft: Draft
) -> tuple[list[ShopOrder], dict[str, Supply]]:
    """The orders that can go on, and how many of their unreleased pieces have material."""
    settings = books.settings
    book = situation.floor.book
    next_step = {name: 0 for name, order in book.open.items() if order.unreleased > 0}
    for lot in books.sub_batches.lots.values():
        next_step[lot.order] = min(lot.first_open_step(), next_step.get(lot.order, lot.first_open_step()))

    def steps(order: ShopOrder) -> list[dict[str, float]]:
        return settings.parts[order.part].route[next_step[order.order] :]

    def claim_of(order: ShopOrder) -> Claim | None:
        per_piece = material_for(settings.parts, order)
        if per_piece is None:
            return None
        work = order.quantity * sum(min(step.values()) for step in steps(order))
        multiple = order.quantity if settings.split == "none" else settings.transfer_lot
        return situation.claim(order, per_piece, work, multiple)

    orders = situation.plannable(draft, book.open.values(), steps)
    return orders, situation.share_material(draft, orders, claim_of)


def _under_way(
    situation: ShopSituation, books: ShopBookkeeping, orders: list[ShopOrder], ends: dict[str, float]
) -> list[Source]:
    place = {order.order: number for number, order in enumerate(orders)}
    sources = []
    for lot in books.sub_batches.lots.values():
        if lot.order in place:
            order = orders[place[lot.order]]
            batch = Batch(
                order=place[lot.order],
                part=order.part,
                quantity=lot.quantity,
                step=lot.first_open_step(),
                ready=max((situation.clock.offset(ends[job]) for job in lot.jobs.values()), default=0.0),
                begun=situation.clock.offset(lot.begun),
                rushed=order.rush is not None,
            )
            sources.append(Source(lot.order, lot.number, batch))
    return sources


def _unreleased(
    situation: ShopSituation,
    books: ShopBookkeeping,
    orders: list[ShopOrder],
    shares: dict[str, Supply],
    memory: ShopMemory | None,
) -> list[Source]:
    settings = books.settings
    planned = unreleased_sizes(memory) if settings.split == "equal" and memory else {}
    sources = []
    for number, order in enumerate(orders):
        batch = Batch(
            order=number,
            part=order.part,
            quantity=shares[order.order].on_hand,
            most_lots=max(1, settings.most_lots - order.lots),
            ready=situation.earliest(order),
            rushed=order.rush is not None,
        )
        sizes = planned.get(order.order, [])
        if order.lots and sum(sizes) == batch.quantity:
            # An equal split is settled by its first release.
            sources += [Source(order.order, 0, batch._replace(quantity=size, most_lots=1)) for size in sizes]
        elif batch.quantity > 0:
            sources.append(Source(order.order, 0, batch))
    return sources


def _awaited(
    situation: ShopSituation, books: ShopBookkeeping, orders: list[ShopOrder], shares: dict[str, Supply]
) -> list[Source]:
    sources = []
    for number, order in enumerate(orders):
        supply = shares[order.order]
        if supply.awaited:
            batch = Batch(
                order=number,
                part=order.part,
                quantity=supply.awaited,
                most_lots=1 if supply.on_hand else max(1, books.settings.most_lots - order.lots),
                ready=situation.earliest_awaited(order, supply),
            )
            sources.append(Source(order.order, 0, batch))
    return sources


def _loose_pieces(books: ShopBookkeeping, no_order: int) -> list[Source]:
    parts = books.settings.parts
    return [
        Source(NO_ORDER, 0, Batch(no_order, part, loose, step=len(parts[part].route), begun=0.0))
        for part, loose in books.kits.loose.items()
        if loose and part in parts
    ]
