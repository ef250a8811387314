"""Which cell an order is for, and which of its machines or groups a work centre is."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from adapters.files.reading.drafts import Draft
from adapters.files.reading.options import ReadingOptions
from adapters.files.reading.source import BadCell, Source
from adapters.files.reading.target import Names, Target
from schemas.errors import InputError, shown, unknown


class WorkCentres:
    """The export's work centres in one cell."""

    def __init__(self, target: Target, renamed: Mapping[str, str]) -> None:
        self._target = target
        # A cell that gives each order to one machine may itself be a work centre.
        own = [target.name] if target.takes_duration else []
        self._known = dict.fromkeys([*own, *(target.work_centres or ())])
        self._names = Names(self._known, renamed)
        self._found: dict[str, str | None] = {}
        self.used: dict[str, str] = {}

    def find(self, centre: str) -> str | None:
        """None if the cell has no such work centre, and empty for one that the user leaves out."""
        if centre not in self._found:
            name = self._names.get(centre)
            if self._target.work_centres is None:
                self._found[centre] = centre if name is None else name
            else:
                self._found[centre] = name if name == "" or name in self._known else None
        return self._found[centre]

    def take(self, source: Source, row: int) -> list[str]:
        """Those that a row names. Raises a BadCell if the cell lacks one."""
        role = "work_centre" if source.has("work_centre") else "machines"
        source.value(role, row)
        names = []
        for centre in source.centres[row]:
            if (name := self.find(centre)) is None:
                fault = unknown("machine or group", centre, self._target.work_centres or ())
                source.fault(
                    row, role, f"{fault.removesuffix('?')}; say which with --work-centre {shown(centre + '=NAME')}"
                )
                raise BadCell
            self.used[centre] = name
            names.append(name)
        return [name for name in names if name]


class Placer:
    def __init__(self, targets: Sequence[Target], chosen: str | None, options: ReadingOptions) -> None:
        self.targets = {target.name: target for target in targets}
        self.chosen = targets[0].name if len(targets) == 1 else chosen
        self.cells = Names(self.targets, options.cells)
        self.centres = {target.name: WorkCentres(target, options.work_centres) for target in targets}
        self._owners: dict[str, list[str]] = {}
        for name in filter(None, options.cells.values()):
            if name not in self.targets:
                raise InputError(f"--cell-name: {unknown('cell that takes orders', name, self.targets)}")
        for centre, name in options.work_centres.items():
            if name and not self._cells_with(centre):
                known = dict.fromkeys(each for target in targets for each in target.work_centres or ())
                raise InputError(f"--work-centre: {unknown('machine or group', name, known)}")

    def settle_columns(self, source: Source) -> None:
        """Exports call a cell a work centre, and have a column of plants or departments that are no cells."""
        if source.has("work_centre") and not source.has("cell") and not source.lists_operations:
            names = set(source.peek("work_centre")) - {None}
            machines = {name for target in self.targets.values() for name in target.work_centres or ()}
            if any(self.cells.get(name) for name in names) and not names & machines:
                source.take_as("work_centre", "cell")
        is_ours = any(self.cells.get(name) is not None for name in set(source.peek("cell")) - {None})
        if not is_ours and "cell" not in source.options.columns:
            source.drop("cell", "it names no cell of the plant; --cell-name VALUE=CELL says which one a value means")

    def place(self, draft: Draft) -> list[tuple[str, Draft]]:
        """The cells that get it, each with its own operations. Raises a BadCell if that is not clear."""
        if self._is_left_out_by_work_centre(draft):
            return []
        cells = self._named(draft)
        if cells is None:
            cells = self._inferred(draft)
        if self.chosen is not None and cells and self.chosen not in cells:
            draft.pass_over(f"is for {' or '.join(cells)}")
            return []
        if self.chosen is not None and cells:
            cells = [self.chosen]
        return [(cell, self._share(draft, cell, cells)) for cell in cells]

    def cells_that_may_hold(self, draft: Draft) -> list[str]:
        """For an order that is not sent, and so needs no certain answer."""
        named = draft.peek("cell")
        if named is not None or draft.source.cell:
            cells = [cell for cell in self.targets if cell == (self.cells.get(named) if named else draft.source.cell)]
        else:
            cells = self._able(draft) or list(self.targets)
        return [cell for cell in cells if self.chosen in (None, cell)]

    def _named(self, draft: Draft) -> list[str] | None:
        if (named := draft.value("cell")) is None:
            return [draft.source.cell] if draft.source.cell else None
        if cell := self.cells.get(named):
            return [cell]
        if cell is None and self.chosen is None:
            advice = f"say which with --cell-name {shown(named + '=CELL')}, or leave its orders out with no CELL"
            draft.fault("cell", f"{unknown('cell', named, self.targets)}; {advice}")
            raise BadCell
        draft.pass_over(f"is for {shown(named)}, which is no cell of the plant")
        return []

    def _inferred(self, draft: Draft) -> list[str]:
        if self.chosen is not None and self._can_make(self.targets[self.chosen], draft):
            return [self.chosen]
        able = self._able(draft)
        if self.chosen is not None:
            return able or [self.chosen]
        if len(able) == 1:
            return able
        owners = [set(self._cells_with(centre)) for centre in self._centres_of(draft)]
        whole = [cell for cell in able if owners and all(cell in each for each in owners)]
        if len(whole) == 1:
            return whole
        if able and draft.operations and owners and all(len(each) == 1 for each in owners):
            return able
        choice = f"could be for {' or '.join(whole or able)}" if able else "has no part or work centre of any cell"
        draft.fault("", f"{choice}; choose with --cell, or name the cells' column with --column cell=HEADING")
        raise BadCell

    def _able(self, draft: Draft) -> list[str]:
        return [name for name, target in self.targets.items() if self._can_make(target, draft)]

    def _can_make(self, target: Target, draft: Draft) -> bool:
        is_timed = draft.routing is not None or draft.peek("duration") is not None
        if is_timed and (target.takes_steps or target.takes_duration):
            centres = self._centres_of(draft)
            if any(map(self.centres[target.name].find, centres)):
                return True
            if centres and draft.routing is not None:
                return False
            if not centres and target.takes_duration and len(draft.operations) < 2:
                return True
        return draft.peek("part") in target.parts

    def _centres_of(self, draft: Draft) -> list[str]:
        """Those that some cell has."""
        source, rows = (draft.routing, draft.operations) if draft.routing else (draft.source, draft.rows)
        return [centre for row in rows for centre in source.centres[row] if self._cells_with(centre)]

    def _cells_with(self, centre: str) -> list[str]:
        if centre not in self._owners:
            self._owners[centre] = [name for name, centres in self.centres.items() if centres.find(centre)]
        return self._owners[centre]

    def _is_left_out_by_work_centre(self, draft: Draft) -> bool:
        """Takes out the operations at work centres that the user leaves out, and tells if that was all of them."""
        source, rows = (draft.routing, draft.operations) if draft.routing else (draft.source, draft.rows)
        if all(source.options.work_centres.values()):
            return False
        find = next(iter(self.centres.values())).find
        unwanted = [row for row in rows if {find(centre) for centre in source.centres[row]} == {""}]
        source.skipped.update(dict.fromkeys(unwanted, "its work centre is left out by --work-centre"))
        if len(unwanted) == len(rows):
            draft.pass_over("all its operations are left out")
            return True
        draft.operations = [row for row in draft.operations if row not in unwanted]
        return False

    def _share(self, draft: Draft, cell: str, cells: Sequence[str]) -> Draft:
        """Without its operations at other cells' work centres."""
        routing, target = draft.routing, self.targets[cell]
        if routing is None or len(self.targets) == 1 or not (target.takes_steps or target.takes_duration):
            return draft
        foreign = {}
        for row in draft.operations:
            owners = [owner for centre in routing.centres[row] for owner in self._cells_with(centre)]
            if owners and cell not in owners:
                foreign[row] = owners[0]
        if len(foreign) in (0, len(draft.operations)):
            return draft
        routing.note("some orders have operations in several cells, and one cell does not wait for another")
        for row, owner in foreign.items():
            if owner not in cells:
                routing.skipped.setdefault(row, f"an operation for {owner}")
        return replace(draft, operations=[row for row in draft.operations if row not in foreign])
